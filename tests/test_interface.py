"""The public interface is on record, so that it changes only on purpose.

After adding to it, run this file to rewrite interface.txt. Check that the difference only adds.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import fielddata
import numerics
import theory
from synchrony.cli import app

RECORD = Path(__file__).with_name("interface.txt")


def arguments(function):
    """Names, order and defaults; annotations may change."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {name: item for base in kind.__mro__[::-1] if is_ours(base) for name, item in vars(base).items()}
    for name in sorted({*fields, *own, *getattr(kind, "model_fields", ())}):
        if not name.startswith(("_", "model_")):
            yield name + (arguments(own[name]) if inspect.isfunction(own.get(name)) else "")


def is_ours(kind):
    return kind.__module__.partition(".")[0] in ("theory", "fielddata", "numerics")


def interface():
    for package in (theory, fielddata, numerics):
        for name in package.__all__:
            item = getattr(package, name)
            detail = f": {'; '.join(members(item))}".rstrip() if inspect.isclass(item) else arguments(item)
            yield f"{package.__name__}.{name}{detail}"
    for name, command in typer.main.get_command(app).commands.items():
        flags = sorted(flag for option in command.params for flag in option.opts + option.secondary_opts)
        yield f"synchrony {name} {' '.join(flags)}"


def test_the_interface_is_the_recorded_one():
    assert list(interface()) == RECORD.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
