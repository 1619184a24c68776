"""Results as JSON and CSV."""

import dataclasses
import json
import math
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from theory._support.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


def document(command: str, settings: Mapping[str, Any], seed: int | None, **body: Any) -> dict[str, Any]:
    """A command's result, headed by all that is needed to get it again."""
    head = {"format": f"spatial-synchrony/{command}", "format_version": FORMAT_VERSION, "package_version": __version__}
    return jsonable(head | {"settings": settings, "seed": seed} | body)


def jsonable(value: Any) -> Any:
    """Plain lists, dicts, text and numbers; an undefined number becomes None."""
    if dataclasses.is_dataclass(value):
        stored = (field.name for field in dataclasses.fields(value) if field.metadata.get("stored", True))
        return {name: jsonable(getattr(value, name)) for name in stored}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, PurePath) else value


def as_json(result: Mapping[str, Any]) -> str:
    return json.dumps(jsonable(result), allow_nan=False) + "\n"


def as_csv(frame: "pd.DataFrame") -> bytes:
    """CSV in which a spreadsheet takes no text for a formula. A byte-order mark tells Excel of any accents."""
    safe = frame.rename(columns=_inert)
    for position, kind in enumerate(frame.dtypes):
        if kind.kind not in "biuf":
            safe.isetitem(position, frame.iloc[:, position].map(_inert))
    text = safe.to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) and not re.fullmatch(r"-[\d.]+", cell)
    return f"'{cell}" if risky else cell


def show_number(value: Any) -> str:
    """A cell as a person would write it: three decimals or so, and a dash where there is no value."""
    if hasattr(value, "item"):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) and abs(value) >= 10_000 else str(value)
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.3f}" if 0.001 <= abs(value) < 10 else f"{value:.{4 if abs(value) >= 10 else 2}g}"
