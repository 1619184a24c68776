"""Reading TOML into checked settings."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from theory._support.errors import InputError

Settings = BaseModel


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: {error}") from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(path.read_text("utf-8"), path.name)


def validated(cls: Any, data: dict[str, Any], source: str) -> Any:
    try:
        return cls.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {error}") from None
