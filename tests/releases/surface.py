"""Prints what programs can use of the `epigraph` that Python finds: commands, flags and names."""

import inspect
import json

from typer.main import get_command

import epigraph
from epigraph.__main__ import app


def commands(command, path):
    yield path
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{path} {flag}" + (" (required)" if parameter.required else "")
    for name, own in getattr(command, "commands", {}).items():
        yield from commands(own, f"{path} {name}")


def names(thing, path):
    yield f"{path} in {thing.__module__}"
    if inspect.isclass(thing):
        yield from (f"{path}.{name}" for name in getattr(thing, "__dataclass_fields__", ()))
        for name, own in inspect.getmembers(thing, inspect.isfunction):
            if name == "__init__" or not name.startswith("_"):
                yield from names(own, f"{path}.{name}")
        return
    for position, own in enumerate(inspect.signature(thing).parameters.values()):
        where = "by name" if own.kind == own.KEYWORD_ONLY else f"at {position}"
        default = "(required)" if own.default is own.empty else f"= {own.default!r}"
        yield f"{path} takes {own.name} {where} {default}"


if __name__ == "__main__":
    public = [line for name in epigraph.__all__ for line in names(getattr(epigraph, name), name)]
    print(json.dumps([*commands(get_command(app), "epigraph"), *public]))
