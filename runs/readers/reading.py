"""What a reader returns: the series, what was found out about it, and its whole years."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...models.timeseries import Site
from ...moo.errors import InputError


@dataclass(frozen=True)
class Reading:
    """A file as it was read. Times are local standard time, and label the start of each step."""

    frame: pd.DataFrame
    """Every step from the file's first to its last, with NaN in the gaps."""
    summary: dict[str, Any]
    """Format, columns, unit, step, span, gaps and totals, ready for JSON."""
    warnings: list[str]
    site: Site | None
    _years: list[pd.DataFrame]

    def years(self) -> list[pd.DataFrame]:
        """Each whole year: 365 days with no 29 February and no gaps. Raises InputError if a run cannot use the file."""
        if self.summary["refusal"]:
            raise InputError(self.summary["refusal"])
        return list(self._years)
