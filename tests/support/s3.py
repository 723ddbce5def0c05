"""A real S3 server: SeaweedFS."""

import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from obstore.exceptions import BaseError
from obstore.store import S3Store

from epigraph.embedded.process import Process
from epigraph.embedded.server import LOOPBACK, Server, free_port
from epigraph.system.private import stored_secret

BUCKET = "epigraph"
COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"


def weed():
    if program := os.environ.get("EPIGRAPH_TEST_SEAWEEDFS") or shutil.which("weed"):
        return program
    pytest.skip("needs SeaweedFS: `weed` on PATH or in EPIGRAPH_TEST_SEAWEEDFS")


def options_of(program):
    usage = subprocess.run([program, "server", "-h"], capture_output=True, text=True).stderr
    return {line.split()[0][1:] for line in usage.splitlines() if line.startswith("  -")}


class Seaweed(Server):
    """With the compose file's options, but wholly on loopback.

    By default it would listen on the machine's own address, and report to its makers.
    """

    def __init__(self, folder):
        super().__init__(folder)
        self.credentials = {
            "AWS_ACCESS_KEY_ID": "epigraph",
            "AWS_SECRET_ACCESS_KEY": stored_secret(self.folder / "secret"),
        }
        self.process = Process("seaweed", [], self.folder, self.credentials)
        self._program = weed()
        ports = set()
        while len(ports - {self.port}) < 7:
            ports.add(free_port())
        names = [
            f"{part}.port{end}" for part in ("master", "volume", "filer") for end in ("", ".grpc")
        ]
        self._ports = dict(zip([*names, "s3.port.grpc"], ports - {self.port}, strict=True))

    @property
    def url(self):
        return f"http://{LOOPBACK}:{self.port}"

    def _prepare(self):
        own = {"s3.ip.bind": LOOPBACK, "s3.port": self.port, "dir": self.folder}
        own |= {"master.volumeSizeLimitMB": 64, "volume.minFreeSpace": "64MiB"}
        command, *flags = yaml.safe_load(COMPOSE.read_text())["services"]["s3"]["command"]
        own |= self._ports
        # A release older than the compose file's lacks some of the services that it turns off.
        kept = options_of(self._program) - set(own)
        flags = [flag for flag in flags if flag[1:].partition("=")[0] in kept]
        flags += (f"-{name}={value}" for name, value in own.items())
        assert {"-master.telemetry=false", f"-ip={LOOPBACK}", f"-ip.bind={LOOPBACK}"} <= set(flags)
        self.process.command = [self._program, "-logtostderr=true", command, *flags]

    def _is_ready(self):
        """The first write also makes the bucket."""
        bucket = S3Store(
            BUCKET,
            endpoint=self.url,
            **{name.lower(): value for name, value in self.credentials.items()},
            client_options={"allow_http": True},
            retry_config={"max_retries": 0},
        )
        with suppress(BaseError, FileNotFoundError):
            bucket.put("ready", b"yes")
            return bucket.get("ready").bytes() == b"yes"
        return False

    def stop(self):
        self.process.stop(patience=0)
        for port in (self.port, *self._ports.values()):  # It has no option for most of these.
            for socket in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                socket.unlink()
