"""What the process that parts are forked from has done already."""

import gc
from importlib import import_module

from worker.startup import prepare_process

prepare_process()
for name in ("pytest", "api.server", "migrations.upgrade", "worker.main", "worker.pool"):
    import_module(name)
for name in ("epigraph.__main__", "tests.faults.forked", "worker.scheduling.scheduler"):
    import_module(name)
for name in ("simulator.jobs.binding", "storage.formats.series"):
    import_module(name).warm_up()
gc.freeze()
