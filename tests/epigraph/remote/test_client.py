"""The client against servers that misbehave."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from epigraph.errors import ApiError, EpigraphError
from epigraph.remote import transport
from epigraph.remote.routes import Remote

HANG_UP = None


@pytest.fixture
def scripted(monkeypatch):
    """A client, the answers that it will get, and the requests that it has made."""
    monkeypatch.setattr(transport, "RETRY_SECONDS", 0)
    answers, requests = [], []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
            requests.append(self)
            if (answer := answers.pop(0)) is not HANG_UP:
                self.send_response(answer[0])
                for header in answer[2:]:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer[1].encode())

        do_GET = do_POST = do_PUT = answer  # noqa: N815

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        with Remote(f"http://127.0.0.1:{server.server_port}", "key") as client:
            yield client, answers, requests
        server.shutdown()


def test_retries_of_a_submission_share_one_idempotency_key(scripted):
    client, answers, requests = scripted
    answers += [HANG_UP, (503, ""), (202, '{"id": "a"}'), (202, '{"id": "b"}')]
    assert [client.submit({})["id"] for _ in range(2)] == ["a", "b"]
    first, second, third, other = (request.headers["Idempotency-Key"] for request in requests)
    assert first == second == third != other


def test_what_is_unsafe_to_repeat_is_sent_once(scripted):
    client, answers, requests = scripted
    answers += [HANG_UP, (201, "{}")]
    with pytest.raises(EpigraphError, match="cannot reach"):
        client.create_key("once", ["read"])
    assert len(requests) == 1


def test_a_download_is_retried_but_never_ends_short(scripted):
    client, answers, _ = scripted
    answers += [(503, ""), (200, "whole"), (200, "ha", ("Content-Length", "4"))]
    assert b"".join(client.download("a", "runs")) == b"whole"
    with pytest.raises(EpigraphError, match="cannot reach"):
        list(client.download("a", "runs"))


def test_a_name_stays_one_segment(scripted):
    client, answers, requests = scripted
    answers += [(404, '{"detail": "no such dataset"}')]
    with pytest.raises(ApiError, match="no such dataset"):
        client.dataset("a/b?c#d@1")
    assert requests[0].path == "/v1/datasets/a%2Fb%3Fc%23d@1"


def test_another_kind_of_server_is_named_as_such(scripted):
    client, answers, _ = scripted
    answers += [(200, "<html>"), (500, "<html>")]
    with pytest.raises(EpigraphError, match="does not answer as Epigraph"):
        client.status()
    with pytest.raises(ApiError, match="answered 500"):
        client.status()


def test_lists_are_read_to_their_last_page(scripted):
    client, answers, requests = scripted
    answers += [(200, json.dumps({"items": [1, 2], "next": "more"}))]
    answers += [(200, json.dumps({"items": [3], "next": None}))]
    assert list(client.jobs()) == [1, 2, 3]
    assert requests[1].path.endswith("offset=2")


def test_a_folder_is_uploaded_without_hidden_files(scripted, tmp_path):
    client, answers, requests = scripted
    answers += [(201, "{}")]
    for name in ("a/cases.csv", "b/cases.csv", ".git/config", ".env"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"<{name}>")
    progress = []
    client.import_dataset("d", [tmp_path], on_progress=lambda *state: progress.append(state))
    body = requests[0].body
    assert (body.count(b"<"), body.count(b"/cases.csv>")) == (2, 2)
    assert progress[-1] == (len(body), len(body))
