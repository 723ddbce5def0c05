import os
import signal
import socket
import stat
import subprocess
import sys

import psutil
import psycopg
import pytest
import redis

from epigraph.embedded.postgres import Postgres
from epigraph.embedded.process import Process, family, is_alive, kill
from epigraph.embedded.stack import LOCK, remembered_store
from epigraph.embedded.valkey import Valkey
from epigraph.errors import EpigraphError
from tests.support.databases import query
from tests.support.waiting import wait_for


def test_an_awkward_folder_works_keeps_commits_and_stays_closed(tmp_path):
    parent = tmp_path / "closed"
    parent.mkdir(mode=0o700)
    folder = parent / ('Jürgen\'s "long" path, $100 ' * 5)
    with Postgres(folder / "postgres") as postgres, Valkey(folder / "valkey") as valkey:
        assert redis.from_url(valkey.url).ping()
        query(postgres.url, "CREATE TABLE kept AS SELECT 7")
        kill(family(postgres.pid))
        postgres.start()
        assert query(postgres.url, "TABLE kept") == [(7,)]
        processes = family(postgres.pid) + family(valkey.pid)
    assert not any(map(is_alive, processes))
    for closed in (parent, postgres.folder, valkey.folder):
        assert stat.S_IMODE(closed.stat().st_mode) == 0o700


def test_a_backend_that_outlives_its_server_does_not_block_the_next(tmp_path):
    with Postgres(tmp_path) as postgres, psycopg.connect(postgres.url, autocommit=True) as session:
        backend = psutil.Process(session.info.backend_pid)
        backend.suspend()
        kill([psutil.Process(postgres.pid)])
        postgres.start()
        assert not is_alive(backend)


def test_an_old_environment_does_not_move_a_home_back_to_postgres(tmp_path, monkeypatch):
    (tmp_path / LOCK).touch()
    folder = remembered_store(tmp_path, "folder", is_new=False)
    monkeypatch.setenv("EPIGRAPH_SERIES_STORE", "postgres")
    monkeypatch.setenv("EPIGRAPH_DATABASE_DISK", str(tmp_path / "postgres"))
    assert remembered_store(tmp_path, None, is_new=False) == folder
    monkeypatch.delenv("EPIGRAPH_DATABASE_DISK")
    assert remembered_store(tmp_path, None, is_new=False) == "postgres"


def test_commits_are_durable(tmp_path):
    with Postgres(tmp_path) as postgres:
        for setting in ("fsync", "synchronous_commit", "full_page_writes"):
            assert query(postgres.url, f"SHOW {setting}") == [("on",)]


def test_servers_want_their_password(postgres, valkey):
    with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
        psycopg.connect(postgres.url.replace(postgres.password, "wrong"))
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", valkey.port).get("anything")


def test_servers_listen_on_loopback_only_and_show_no_password(postgres, valkey):
    for server in (postgres, valkey):
        listening = [s.laddr for s in psutil.net_connections() if s.status == psutil.CONN_LISTEN]
        assert [host for host, port in listening if port == server.port] == ["127.0.0.1"]
        assert server.password not in " ".join(psutil.Process(server.pid).cmdline())
        assert server.password not in server.process.log.read_text()


def test_a_port_taken_at_the_last_moment_is_given_up(tmp_path):
    server = Valkey(tmp_path)
    with socket.create_server(("127.0.0.1", server.port)) as rival, server:
        assert server.port != rival.getsockname()[1]
        assert redis.from_url(server.url).ping()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, the next start ends them")
def test_servers_end_with_a_killed_parent(tmp_path):
    script = """
import pathlib, sys
from epigraph.embedded.postgres import Postgres
from epigraph.embedded.valkey import Valkey
with Postgres(pathlib.Path("postgres")), Valkey(pathlib.Path("valkey")):
    print(flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as parent:
        parent.stdout.readline()
        processes = family(parent.pid)
        parent.send_signal(signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, processes)))
    assert len(processes) > 3


def test_a_stranger_with_a_recorded_id_is_left_alone(tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        (tmp_path / "valkey.pid").write_text(f"{stranger.pid} 1.0")
        with Valkey(tmp_path):
            assert stranger.poll() is None


def test_a_failure_quotes_this_life_s_last_words(tmp_path):
    (tmp_path / "part.log").write_text("an earlier life\n")
    process = Process("part", [sys.executable, "-c", "exit('no disk')"], tmp_path, os.environ)
    with pytest.raises(EpigraphError, match=r"part failed \(see .*part.log\)\n  no disk$"):
        process.run()
