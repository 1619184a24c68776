"""One comparison of an analytic value with a simulated one."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Check:
    """``passed`` is computed: the two values agree within the tolerance. NaN never passes."""

    name: str
    analytic: float
    simulated: float
    tolerance: float
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "passed", bool(abs(self.simulated - self.analytic) <= self.tolerance))
