"""What checking a model finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from synchrony.checks.check import Check

# The linear theory holds while no correlation, and no standard deviation relatively, is further off than this.
CORRELATION_LIMIT, SPREAD_LIMIT = 0.02, 0.05


@dataclass(frozen=True)
class NoiseLevel:
    """How far a simulation with this much noise is from the linear theory.

    ``variation`` is the largest coefficient of variation that the theory predicts.
    ``correlation_error`` is the largest difference in a correlation, and ``spread_error`` the largest relative
    difference in a standard deviation. Both are NaN if the populations died out or overflowed.
    """

    sd: float
    variation: float
    correlation_error: float
    spread_error: float
    holds: bool


@dataclass(frozen=True)
class Report:
    """``notes`` say what could not be checked, and why."""

    settings: Mapping[str, float | str] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    noise_levels: list[NoiseLevel] = field(default_factory=list)

    @property
    def breaks_down_at(self) -> float | None:
        """The weakest noise tried at which the linear theory fails."""
        return next((level.sd for level in self.noise_levels if not level.holds), None)
