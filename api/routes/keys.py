from uuid import UUID

import structlog
from anyio import to_thread
from fastapi import APIRouter, Request, Response
from pydantic import Field

from api.protocol.access import needs
from api.protocol.bodies import json_body, read_json
from api.protocol.paging import Page, Paged
from api.protocol.problems import documented
from api.service import Shared
from simulator.documents.fields import Document, Name, parse_document
from storage.catalogue import keys

router = APIRouter(
    prefix="/v1/keys", tags=["keys"], dependencies=[needs("admin")], responses=documented(403)
)
log = structlog.get_logger()


class KeyRequest(Document):
    name: Name
    scopes: list[keys.Scope] = Field(
        min_length=1, max_length=3, description="`admin` includes `submit`, which includes `read`"
    )


@router.post(
    "",
    status_code=201,
    responses=documented(400, 413),
    openapi_extra=json_body(KeyRequest, {"name": "dashboard", "scopes": ["read"]}),
)
async def create_key(request: Request, response: Response, service: Shared) -> keys.NewKey:
    """The answer is the only place where the key ever appears."""
    wanted = parse_document(KeyRequest, await read_json(request, service.settings))

    def create() -> keys.NewKey:
        with service.database.transaction() as connection:
            return keys.create(connection, wanted.name, wanted.scopes)

    key = await to_thread.run_sync(create)
    log.info("key created", created_key_id=key.id, scopes=key.scopes)
    response.headers["Cache-Control"] = "no-store"
    return key


@router.get("")
def list_keys(request: Request, paging: Paged, service: Shared) -> Page[keys.Key]:
    with service.database.connect() as connection:
        return paging.page(request, keys.list_oldest(connection, paging.window))


@router.delete("/{key_id}", status_code=204, responses=documented(404))
def revoke_key(key_id: UUID, service: Shared) -> None:
    """It stops working at once. Its jobs go on."""
    with service.database.transaction() as connection:
        keys.revoke(connection, key_id)
    log.info("key revoked", revoked_key_id=key_id)
