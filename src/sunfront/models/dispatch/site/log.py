"""What is noted of a block while the year passes: the meter's readings, or a trace."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiled import most, stage, unsigned
from ...timeseries import Floats, Ints


class Log(NamedTuple):
    """Some rows are noted whenever the steps leave a register."""

    register: Ints
    """For each step."""
    rows: Ints
    sums: int
    """So many of the first rows are added to the register, and cleared."""
    peaks: int
    """So many of the next leave their highest there, and are cleared. The rest leave their last."""
    table: Floats
    """By row, register and design."""


def new_log(
    register: Ints, designs: int, sums: Sequence[int] = (), peaks: Sequence[int] = (), last: Sequence[int] = ()
) -> Log:
    noted = np.array([*sums, *peaks, *last], dtype=np.int64)
    table = np.zeros((len(noted), register.max() + 1, designs))
    return Log(np.require(register, np.int64, ["C", "W"]), noted, len(sums), len(peaks), table)


@stage
def note(state: Floats, first: int, count: int, log: Log, step: int) -> None:
    """After each step, for `count` designs from the `first`."""
    register, table = log.register[step], log.table
    if step + 1 < len(log.register) and log.register[step + 1] == register:
        return
    for place in range(len(log.rows)):
        row, adds, is_level = log.rows[place], place < log.sums, place >= log.sums + log.peaks
        for lane in range(count):  # an unsigned index needs no test for one that counts from the end
            at, design = unsigned(row + lane), unsigned(first + lane)
            value, so_far = state[at], table[place, register, design]
            table[place, register, design] = so_far + value if adds else value if is_level else most(so_far, value)
            state[at] = value if is_level else 0.0
