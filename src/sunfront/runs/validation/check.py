"""One of our figures beside a paper's."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    figure: str
    """What is compared, with its unit and its place in the paper."""
    printed: float
    ours: float
    tolerance: float | None
    """The largest difference allowed, in the figure's unit. None shows the figure for information only."""
    basis: Literal["independent", "inferred", "calibrated"]
    """`inferred`: an input was worked back from printed results. `calibrated`: an input was tuned to them."""

    @property
    def verdict(self) -> str:
        if self.tolerance is None:
            return "shown"
        return "ok" if abs(self.ours - self.printed) <= self.tolerance else "OUT"
