"""Epidemic simulation as a service."""

from importlib.metadata import version

__version__ = version("epigraph")
