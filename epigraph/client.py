"""A client of the HTTP API. It imports none of the server's packages."""

import json
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self, cast
from urllib.parse import quote

import httpx

from epigraph.errors import EpigraphError

Document = dict[str, Any]

POLL_SECONDS = 0.25
RETRY_SECONDS = 1.0
PATIENCE_SECONDS = 15.0
PATIENCE_WHILE_WAITING_SECONDS = 600.0
_TIMEOUT = httpx.Timeout(120, connect=10)
_DATASET_TIMEOUT = httpx.Timeout(None, connect=10)  # The server has its own limit.
_PASSING = (429, 502, 503, 504)
_NO_CONNECTION = (httpx.ConnectError, httpx.ConnectTimeout)


class ApiError(EpigraphError):
    """The server refused. `problem` is its explanation, as an RFC 9457 document."""

    def __init__(self, response: httpx.Response) -> None:
        self.status = response.status_code
        try:
            self.problem: Document = dict(response.json())
        except (ValueError, TypeError):
            self.problem = {}
        fallback = f"the server answered {self.status} {response.reason_phrase}"
        super().__init__(self.problem.get("detail") or fallback)


class Client:
    def __init__(self, url: str, api_key: str) -> None:
        address = _parse(url)
        api_key = api_key.strip()
        if not (api_key.isascii() and api_key.isprintable()):
            raise EpigraphError("the API key has a character that no key can have")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._has_connected = False
        self._http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {api_key}"},
            timeout=_TIMEOUT,
            # A proxy cannot reach this machine's loopback, and must not see its key.
            trust_env=address.host not in ("127.0.0.1", "::1", "localhost"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def status(self) -> Document:
        return self._get("/v1/status")

    def submit(self, scenario: Mapping[str, Any]) -> Document:
        """The new job. Retries carry one Idempotency-Key, so they cannot make a second."""
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        body = {"scenario": scenario}
        return _document(self._send("POST", "/v1/jobs", json=body, headers=headers))

    def submit_family(
        self, scenario: Mapping[str, Any], variants: Sequence[Mapping[str, Any]]
    ) -> list[Document]:
        """A job for each variant of the scenario, or none at all."""
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        body = {"scenario": scenario, "variants": variants}
        return list(
            _document(self._send("POST", "/v1/families", json=body, headers=headers))["jobs"]
        )

    def job(self, job_id: str) -> Document:
        return self._get(_path("jobs", job_id))

    def jobs(self, statuses: Sequence[str] = ()) -> Iterator[Document]:
        """Newest first."""
        return self._items("/v1/jobs", status=list(statuses))

    def wait(self, job_id: str, on_progress: Callable[[Document], None] | None = None) -> Document:
        """The job once it has ended, in whatever way. Outlasts a restart of the server."""
        path, query = _path("jobs", job_id), {"wait": POLL_SECONDS if on_progress else 30}
        while True:
            job = _document(self._send("GET", path, PATIENCE_WHILE_WAITING_SECONDS, params=query))
            if on_progress:
                on_progress(job)
            if job["finished_at"]:
                return job

    def cancel(self, job_id: str) -> Document:
        return _document(self._send("POST", _path("jobs", job_id) + "/cancel"))

    def delete_job(self, job_id: str) -> None:
        self._send("DELETE", _path("jobs", job_id), patience=0)

    def percentiles(self, job_id: str, **query: object) -> Document:
        """Takes `metric`, `region`, `age_group` and `p`: each one value or a list."""
        return self._get(_path("jobs", job_id) + "/percentiles", **query)

    def hubverse(self, job_id: str, file_format: str = "csv") -> bytes:
        """A forecast as a hubverse model-output file, in `csv` or `parquet`."""
        path = _path("jobs", job_id) + "/hubverse"
        return self._send("GET", path, params={"format": file_format}).content

    def summary(self, job_id: str) -> Document:
        return self._get(_path("jobs", job_id) + "/summary")

    def findings(self, job_id: str) -> Document:
        return self._get(_path("jobs", job_id) + "/findings")

    def comparison(self, job_id: str, baseline: str, **query: object) -> Document:
        """Takes what `percentiles` does, to compare series as well as scalars."""
        return self._get(_path("jobs", job_id) + "/comparison", baseline=baseline, **query)

    def exceedance(self, job_id: str, **query: object) -> Document:
        """Takes `metric`, `above`, `region` and `age_group`: each one value or a list."""
        return self._get(_path("jobs", job_id) + "/exceedance", **query)

    def create_key(self, name: str, scopes: Sequence[str]) -> Document:
        body = {"name": name, "scopes": list(scopes)}
        return _document(self._send("POST", "/v1/keys", patience=0, json=body))

    def api_keys(self) -> Iterator[Document]:
        return self._items("/v1/keys")

    def revoke_key(self, key_id: str) -> None:
        self._send("DELETE", _path("keys", key_id))

    def datasets(self) -> Iterator[Document]:
        """The latest version of each."""
        return self._items("/v1/datasets")

    def dataset(self, name: str) -> Document:
        return self._get(_path("datasets", name))

    def delete_dataset(self, name: str) -> None:
        self._send("DELETE", _path("datasets", name), patience=0)

    def import_dataset(
        self,
        name: str,
        paths: Sequence[Path],
        options: Mapping[str, Any] | None = None,
        patch: bool = False,
        on_progress: Callable[[int, int], None] | None = None,
    ) -> Document:
        """The new version, once it is usable. `on_progress` gets the bytes sent and the total."""
        with ExitStack() as opened, self._reaching_server():
            files = [
                ("files", (_sendable(path.name), opened.enter_context(path.open("rb"))))
                for path in _files_in(paths)
            ]
            request = self._http.build_request(
                "PATCH" if patch else "PUT",
                _path("datasets", name),
                files=files,
                data={"options": json.dumps(options)} if options else None,
                timeout=_DATASET_TIMEOUT,
            )
            if on_progress:
                request.stream = _Counted(request, on_progress)
            return _document(_accepted(self._http.send(request)))

    def export_dataset(self, name: str, folder: Path) -> None:
        """Write the dataset's clean tables into `folder`."""
        path = _path("datasets", name) + "/export"
        with (
            self._reaching_server(),
            self._http.stream("GET", path, timeout=_DATASET_TIMEOUT) as response,
            tempfile.TemporaryFile() as download,
        ):
            download.writelines(_accepted(response).iter_bytes())
            with zipfile.ZipFile(download) as archive:
                archive.extractall(folder)

    def _get(self, path: str, **query: object) -> Document:
        return _document(self._send("GET", path, params=query))

    def _items(self, path: str, **query: object) -> Iterator[Document]:
        offset = 0
        while True:
            page = self._get(path, offset=offset, **query)
            yield from page["items"]
            if not page["next"]:
                return
            offset += len(page["items"])

    def _send(
        self, method: str, path: str, patience: float = PATIENCE_SECONDS, **parts: Any
    ) -> httpx.Response:
        """Try for `patience` seconds, which must be 0 unless the request is safe to repeat."""
        deadline = time.monotonic() + patience
        with self._reaching_server():
            while True:
                try:
                    response = self._http.request(method, path, **parts)
                    self._has_connected = True
                    if response.status_code not in _PASSING or time.monotonic() >= deadline:
                        return _accepted(response)
                except httpx.TransportError as error:
                    # A server that was never there is a wrong address, not an outage.
                    self._has_connected |= not isinstance(error, _NO_CONNECTION)
                    if not self._has_connected or time.monotonic() >= deadline:
                        raise
                time.sleep(RETRY_SECONDS)

    @contextmanager
    def _reaching_server(self) -> Iterator[None]:
        try:
            yield
        except httpx.TransportError as error:
            cause = str(error) or type(error).__name__
            raise EpigraphError(f"cannot reach {self.url}: {cause}") from error


class _Counted(httpx.SyncByteStream):
    def __init__(self, request: httpx.Request, on_progress: Callable[[int, int], None]) -> None:
        self._pieces = cast(Iterable[bytes], request.stream)
        self._total = int(request.headers.get("content-length", 0))
        self._on_progress = on_progress

    def __iter__(self) -> Iterator[bytes]:
        sent = 0
        for piece in self._pieces:
            yield piece
            sent += len(piece)
            self._on_progress(sent, self._total)


def _parse(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip())
        if address.scheme in ("http", "https") and address.host:
            return address
    except httpx.InvalidURL:
        pass
    raise EpigraphError("the server's URL must look like http://HOST:PORT or https://HOST")


def _path(collection: str, name: str) -> str:
    """Whatever the name holds, it stays one segment of the path."""
    if not name.strip("."):
        raise EpigraphError(f"{name!r} is no name or id")
    return f"/v1/{collection}/{quote(_sendable(name), safe='@')}"


def _sendable(text: str) -> str:
    """File names and arguments may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


def _accepted(response: httpx.Response) -> httpx.Response:
    if not response.is_success:
        response.read()
        raise ApiError(response)
    return response


def _document(response: httpx.Response) -> Document:
    try:
        return dict(response.json())
    except (ValueError, TypeError):
        raise EpigraphError(f"{response.url.host} does not answer as Epigraph does") from None


def _files_in(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        for found in sorted(path.rglob("*")):
            hidden = any(part.startswith(".") for part in found.relative_to(path).parts)
            if found.is_file() and not hidden:
                files.append(found)
    if not files:
        raise EpigraphError(f"there are no files in {', '.join(map(str, paths))}")
    return files
