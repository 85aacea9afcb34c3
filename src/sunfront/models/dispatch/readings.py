"""What a dispatch leaves on the meter."""

from typing import NamedTuple

from ..timeseries import Floats


class Readings(NamedTuple):
    """A row per register and a column per design: the sums of its steps' kW, and its highest import in kW."""

    imports: Floats
    exports: Floats
    peaks: Floats
