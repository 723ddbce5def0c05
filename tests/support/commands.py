"""The `epigraph` command, run as a user runs it."""

import os
import re
import subprocess
import sysconfig
from contextlib import suppress
from pathlib import Path

from epigraph.embedded.process import family, kill
from epigraph.remote.routes import Remote
from tests.support.forking import launcher
from tests.support.waiting import wait_for

EPIGRAPH = Path(sysconfig.get_path("scripts"), "epigraph")


def clean_environment(**variables):
    """This process's environment, less whatever would lead to a developer's own servers."""
    foreign = re.compile(r"EPIGRAPH_(?!CACHE_DIR)|PG|FORCE_COLOR")
    return {
        name: value for name, value in os.environ.items() if not foreign.match(name)
    } | variables


class User:
    """Someone at a terminal in `folder`, whose commands see no other user's servers."""

    def __init__(self, folder):
        self.folder = folder
        self.environment = clean_environment(
            TMPDIR=str(folder),
            XDG_STATE_HOME=str(folder / ".state"),
            XDG_DATA_HOME=str(folder / ".data"),
        )
        self._started = []

    def start(self, *arguments, stderr=subprocess.PIPE, program=EPIGRAPH, **variables):
        process = subprocess.Popen(
            [program, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
        )
        self._started.append(process)
        return process

    def run(self, *arguments, **variables):
        """The output of a command that succeeds."""
        process = self.start(*arguments, program=launcher("epigraph"), **variables)
        output, errors = process.communicate()
        assert process.returncode == 0, errors
        return output

    def fail(self, *arguments, **variables):
        """The message of a command that fails."""
        process = self.start(*arguments, program=launcher("epigraph"), **variables)
        _, errors = process.communicate()
        assert process.returncode > 0, errors
        assert "Traceback" not in errors, errors
        assert "Error: unexpected" not in errors, errors
        return errors

    def up(self, home, *options, **variables):
        return Up(self, home, *options, **variables)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                kill(family(process.pid))
            with process:
                pass


class Up:
    def __init__(self, user, home, *options, **variables):
        self.home = home
        self.errors = user.folder / f"{home.name}.stderr"
        with self.errors.open("a") as errors:
            self.process = user.start(
                "up",
                "--home",
                home,
                "--port",
                0,
                *options,
                stderr=errors,
                program=launcher("epigraph"),
                **variables,
            )
        announcement = self.process.stdout.readline()
        assert "running at" in announcement, self.errors.read_text()
        self.url = announcement.split()[-1]
        self.api_key = variables.get("EPIGRAPH_API_KEY") or (home / "api-key").read_text()
        self.client = Remote(self.url, self.api_key)

    def address(self, name):
        return re.search(f"{name}=(.*)", (self.home / "environment").read_text())[1]

    def pid(self, part):
        """None while the part is being restarted."""
        with suppress(FileNotFoundError, StopIteration, IndexError):
            return int(next(self.home.glob(f"*/{part}.pid")).read_text().split()[0])
        return None

    def wait_for_workers(self, count):
        def roles():
            return [process["role"] for process in self.client.status()["processes"]]

        wait_for(lambda: roles().count("worker") == count)
