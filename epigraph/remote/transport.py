"""Requests to the server: which are tried again, and how a failure is worded."""

import json
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from typing import Any, Self

import httpx

from epigraph.errors import ApiError, EpigraphError, UnreachableError

Document = dict[str, Any]

RETRY_SECONDS = 1.0
PATIENCE_SECONDS = 15.0
_TIMEOUT = httpx.Timeout(120, connect=10)
_PASSING = (429, 502, 503, 504)
_NO_CONNECTION = (httpx.ConnectError, httpx.ConnectTimeout)


class Transport:
    def __init__(self, url: str, api_key: str) -> None:
        address = _parse(url)
        api_key = api_key.strip()
        if not (api_key and api_key.isascii() and api_key.isprintable()):
            raise EpigraphError("the API key is empty, or has a character that no key can have")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._has_connected = False
        self._http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {api_key}"},
            timeout=_TIMEOUT,
            # A proxy cannot reach this machine's loopback, and must not see its key.
            trust_env=address.host not in ("127.0.0.1", "::1", "localhost"),
        )

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _get(self, path: str, **query: object) -> Document:
        return document_of(self._send("GET", path, params=query))

    def _items(self, path: str, **query: object) -> Iterator[Document]:
        offset = 0
        while True:
            page = self._get(path, offset=offset, **query)
            yield from page["items"]
            if not page["next"]:
                return
            offset += len(page["items"])

    def _download(self, path: str, **parts: Any) -> Iterator[bytes]:
        """The body in pieces. A transfer that breaks off raises; it never just ends."""
        response = self._send("GET", path, stream=True, **parts)
        with closing(response), self._reaching_server():
            yield from response.iter_bytes()

    def _send(
        self,
        method: str,
        path: str,
        patience: float = PATIENCE_SECONDS,
        stream: bool = False,
        **parts: Any,
    ) -> httpx.Response:
        """Try for `patience` seconds, which must be 0 unless the request is safe to repeat."""
        if "json" in parts:
            parts["content"] = as_json(parts.pop("json"))
            parts["headers"] = {"Content-Type": "application/json", **parts.get("headers", {})}
        request = self._http.build_request(method, path, **parts)
        deadline = time.monotonic() + patience
        with self._reaching_server():
            while True:
                try:
                    response = self._http.send(request, stream=stream)
                    self._has_connected = True
                    if response.status_code not in _PASSING or time.monotonic() >= deadline:
                        return accepted(response)
                    response.close()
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
            raise UnreachableError(f"cannot reach {self.url}: {cause}") from error


def accepted(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    try:
        problem = dict(response.json())
    except (ValueError, TypeError):
        problem = {}
    fallback = f"the server answered {response.status_code} {response.reason_phrase}"
    raise ApiError(problem.get("detail") or fallback, response.status_code, problem)


def document_of(response: httpx.Response) -> Document:
    try:
        return dict(response.json())
    except (ValueError, TypeError):
        raise UnreachableError(f"{response.url.host} does not answer as Epigraph does") from None


def as_json(document: object) -> str:
    """Dates and NumPy's values are spelled out. NaN stays, for validation to name its field."""

    def plain(value: Any) -> object:
        if isinstance(value, date):
            return value.isoformat()
        if hasattr(value, "tolist"):
            return value.tolist()
        raise TypeError(f"a {type(value).__name__} is no text, number, date, list or dict")

    try:
        return json.dumps(document, default=plain)
    except (TypeError, ValueError) as error:
        raise EpigraphError(f"this cannot be written as JSON: {error}") from None


def _parse(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip())
        if address.scheme in ("http", "https") and address.host:
            return address
    except httpx.InvalidURL:
        pass
    raise EpigraphError("the server's URL must look like http://HOST:PORT or https://HOST")
