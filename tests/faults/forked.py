"""Epigraph's parts as real processes that start at once: forks of one that has done the imports."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from epigraph.embedded.parts import EPIGRAPH, Api
from epigraph.embedded.process import Process

_FORKING = multiprocessing.get_context("forkserver")
_FORKING.set_forkserver_preload(["tests.faults.preloaded"])


class ForkedPart(Process):
    def start(self):
        self.stop(patience=0)
        self.log.touch()
        self._log_start = self.log.stat().st_size
        arguments = [str(word) for word in self.command[len(EPIGRAPH) :]]
        self._child = _Child(target=_become, args=(arguments, dict(self.environment), self.log))
        self._child.start()

    def exit_code(self):
        return self._child.wait(120)


class ForkedApi(Api):
    def __init__(self, folder, environment):
        super().__init__(folder, environment, port=0)
        self.process = ForkedPart("api", [], self.folder, environment)


class _Child(_FORKING.Process):
    """With as much of `Popen` as `Process` uses."""

    def poll(self):
        return self.exitcode

    def wait(self, seconds=None):
        self.join(seconds)
        if self.exitcode is None:
            raise subprocess.TimeoutExpired(self.name, seconds)
        return self.exitcode

    def send_signal(self, number):
        if self.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _become(arguments, environment, log):
    from epigraph.__main__ import main

    os.setsid()
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.argv = ["epigraph", *arguments]
    main()


def _end_with_the_tests():
    multiprocessing.parent_process().join()
    os.killpg(0, signal.SIGKILL)
