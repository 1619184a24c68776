"""Figures are drawn, and Matplotlib is loaded, only when a format needs them."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def later(module: str, function: str, *arguments: Any) -> Callable[[], "Figure"]:
    """A call of a drawing function in this package, put off until it is needed."""
    return partial(_draw, module, function, *arguments)


def _draw(module: str, function: str, *arguments: Any) -> "Figure":
    return getattr(import_module(f"theory.derivations.{module}"), function)(*arguments)
