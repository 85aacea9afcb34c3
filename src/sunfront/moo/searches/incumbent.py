"""What the searches for one objective share: the best design so far, and when to stop."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..space import Indices
from .archive import Archive
from .evolution import IDLE_GENERATIONS
from .settings import Search

Score = tuple[float, float]
"""The violation and then the cost, so that the lower of two scores is the better design."""


def scores(archive: Archive, positions: np.ndarray) -> list[Score]:
    costs, violation = archive.score(positions)
    return list(zip(violation.tolist(), costs[:, 0].tolist(), strict=True))


def best_tried(archive: Archive) -> tuple[Indices, Score, int]:
    """This search's best design, its score, and how many designs it had tried when it found it."""
    costs, violation = archive.scores_of(list(archive.tried.values()))
    best = int(np.lexsort((costs[:, 0], violation))[0])
    position = next(itertools.islice(archive.tried, best, None))
    return np.array(position), (float(violation[best]), float(costs[best, 0])), best + 1


def generations(archive: Archive, search: Search) -> Iterator[int]:
    """Count generations from 0 until one of the search's stops. Each must try a design."""
    tried: list[int] = []
    best: list[Score] = []
    for generation in itertools.islice(itertools.count(), search.most_generations):
        yield generation
        tried.append(len(archive.tried))
        if generation >= IDLE_GENERATIONS and tried[-1 - IDLE_GENERATIONS] == tried[-1]:
            return
        if search.tolerance:
            best.append(best_tried(archive)[1])
            if generation >= search.patience and np.allclose(best[-1 - search.patience], best[-1], search.tolerance, 0):
                return
