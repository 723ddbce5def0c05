"""Epidemic simulation as a service. The names in `__all__` are the whole Python API."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from epigraph.errors import ApiError, EpigraphError, JobError, UnreachableError

__version__ = version("epigraph")
__all__ = [
    "ApiError",
    "Client",
    "EpigraphError",
    "Findings",
    "Job",
    "JobError",
    "Simulation",
    "UnreachableError",
    "read_scenario",
    "simulate",
]

# These need httpx and Polars, which the command's help should not wait for.
_LOADED_ON_USE = {
    "Client": "client",
    "Findings": "frames",
    "Job": "client",
    "Simulation": "simulation",
    "read_scenario": "simulation",
    "simulate": "simulation",
}

if TYPE_CHECKING:
    from epigraph.client import Client, Job
    from epigraph.frames import Findings
    from epigraph.simulation import Simulation, read_scenario, simulate
else:

    def __getattr__(name):
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module 'epigraph' has no attribute {name!r}")
        return getattr(import_module(f"epigraph.{_LOADED_ON_USE[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
