"""`epigraph keys`."""

from typing import Annotated, Literal
from uuid import UUID

import typer

from epigraph.commands.output import AsJson, print_json
from epigraph.terminal.display import local_time, note, print_table

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


Scope = Literal["read", "submit", "admin"]


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    scope: Annotated[Scope, typer.Option(help="Each includes those before it.")] = "submit",
    team: Annotated[
        str | None, typer.Option(help="Whose things it sees. Default: your own team.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Create a key and print it. It cannot be shown again."""
    from epigraph.remote.connection import connect

    with connect() as client:
        key = client.create_key(name, [scope], team)
    note(f"Created the key {key['id']} with the scope {scope}. It is shown only this once.")
    if as_json:
        print_json(key)
    else:
        print(key["key"])


@app.command("list")
def list_keys(as_json: AsJson = False) -> None:
    """List the keys, without their secrets."""
    from epigraph.remote.connection import connect

    with connect() as client:
        keys = list(client.api_keys())
    if as_json:
        print_json(keys)
        return
    rows = [
        (
            key["id"],
            key["name"],
            ", ".join(key["scopes"]),
            local_time(key["created_at"]),
            local_time(key["revoked_at"]),
            key["team"],
        )
        for key in keys
    ]
    print_table(["Id", "Name", "Scope", "Created", "Revoked", "Team"], rows)


@app.command()
def revoke(key_id: Annotated[UUID, typer.Argument(metavar="ID")], as_json: AsJson = False) -> None:
    """Make a key stop working. Its jobs go on."""
    from epigraph.remote.connection import connect

    with connect() as client:
        client.revoke_key(str(key_id))
    note(f"Revoked {key_id}")
    if as_json:
        print_json({"revoked": key_id})
