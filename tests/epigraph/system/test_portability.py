"""A run needs little of its surroundings."""

import json

from tests.support.commands import EPIGRAPH
from tests.support.country import TOWN

WITHOUT_POSIX = """
import os, signal, sys
# These two know which system they are on, and use what it has.
import platformdirs, multiprocessing.resource_tracker
multiprocessing.resource_tracker._HAVE_SIGMASK = False
del os.getuid, os.geteuid, signal.SIGHUP, signal.pthread_sigmask
sys.modules["resource"] = None
"""


def test_a_run_needs_no_posix_and_takes_none_of_the_users_packages(kernel, user):
    for package in ("ingest", "simulator", "storage", "worker"):
        (user.folder / package).mkdir()
        (user.folder / package / "__init__.py").write_text("raise SystemExit('the wrong package')")
    (user.folder / "sitecustomize.py").write_text(WITHOUT_POSIX)
    (user.folder / "town.json").write_text(json.dumps(TOWN))
    process = user.start("run", "town.json", "--out", "out", program=EPIGRAPH, PYTHONPATH=".")
    _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert list((user.folder / "out").glob("percentiles.*"))
