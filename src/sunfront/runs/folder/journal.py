"""A long case's progress.

A search is deterministic, so it resumes by running again with its saved evaluations handed back in order.
"""

import io
import time
from collections.abc import Callable

import pandas as pd
import pyarrow.parquet as pq

from ...moo.searches.archive import Evaluate

SAVE_EVERY_SECONDS = 3.0

Entry = tuple[int, bytes]
"""The number of evaluations that came before, and the next ones as Parquet."""


def evaluations_until(entry: Entry) -> int:
    """To its end."""
    return entry[0] + pq.read_metadata(io.BytesIO(entry[1])).num_rows


def stitch(entries: list[Entry]) -> pd.DataFrame:
    """The unbroken start of the search. Entries overlap where a worker died and its case began again."""
    parts, rows = [], 0
    for start, parquet in sorted(entries):
        if start <= rows:
            parts.append(pd.read_parquet(io.BytesIO(parquet)).iloc[rows - start :])
            rows += len(parts[-1])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


class Journal:
    """Wraps `evaluate`: it replays the `saved` evaluations, and from time to time passes the new ones to `save`."""

    def __init__(self, evaluate: Evaluate, saved: pd.DataFrame, save: Callable[[Entry], object]) -> None:
        self._evaluate, self._saved, self._save = evaluate, saved, save
        self._rows = 0
        self._unsaved: list[pd.DataFrame] = []
        self._saved_at = time.monotonic()

    def __call__(self, designs: pd.DataFrame) -> pd.DataFrame:
        known = self._saved.iloc[self._rows : self._rows + len(designs)]
        if len(known) and (known[designs.columns].to_numpy() != designs.to_numpy()[: len(known)]).any():
            known = self._saved = pd.DataFrame()  # a search that stops by the clock has taken another way
        self._rows += len(designs)
        if len(known) == len(designs):
            return known.set_axis(designs.index)
        new = self._evaluate(designs.iloc[len(known) :])
        self._unsaved.append(new)
        if time.monotonic() - self._saved_at > SAVE_EVERY_SECONDS:
            unsaved = pd.concat(self._unsaved)
            self._save((self._rows - len(unsaved), unsaved.to_parquet(index=False, use_dictionary=False)))
            self._unsaved, self._saved_at = [], time.monotonic()
        return pd.concat([known, new]).set_axis(designs.index) if len(known) else new
