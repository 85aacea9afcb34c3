"""New designs from good ones, for catalogues with choices. A design's choices come first, and then its sizes."""

import numpy as np
from numpy.typing import NDArray

from ..space import Indices
from .archive import Archive

LEFT_OUT_AT_FIRST = 0.15
"""The chance that a size of a first design is the smallest, which is how a study leaves a component out."""
LEFT_OUT = 0.05
OTHER_OPTION = 0.1
ONLY_LEAPS = 0.25
KEPT_SIZE = 0.15
"""The chance that a size sits out a move along its mates."""


def first_designs(archive: Archive, count: int, random: np.random.Generator) -> Indices:
    """A Latin hypercube, so that each option gets its share."""
    shape, choices = (count, len(archive.last)), archive.choices
    shares = (random.permuted(np.indices(shape)[0], axis=0) + random.random(shape)) / count
    shares[:, choices:] *= random.random(shape)[:, choices:] > LEFT_OUT_AT_FIRST
    last = archive.own_last((shares * (archive.last + 1)).astype(np.int64))
    return archive.from_own((shares * (last + 1)).astype(np.int64))


def children(archive: Archive, families: Indices, random: np.random.Generator) -> Indices:
    """A child for each family of four designs: a parent, a leader and two mates.

    Most move towards the leader and along the mates' difference, as in differential evolution (Storn and Price 1997):
    good designs lie along a constraint, so their differences follow it. The others leap in one or two sizes.
    """
    _, count, variables = families.shape
    choices, rows = archive.choices, np.arange(count)
    families = families.copy()
    families[:, :, :choices] = _options(families[0, :, :choices], archive.last[:choices], random)
    parent, leader, one, other = archive.to_own(families.reshape(-1, variables)).reshape(families.shape)
    if choices == variables:
        return archive.from_own(parent)
    weight = random.uniform(0.3, 1.0, (count, 1))
    move = weight * (leader - parent + one - other) * (random.random(parent.shape) > KEPT_SIZE)
    move[random.random(count) < ONLY_LEAPS] = 0
    child = parent + np.floor(move + random.random(parent.shape)).astype(np.int64)
    is_stuck, last = (child == parent).all(axis=1), archive.own_last(parent)
    for chance in (np.where(is_stuck, 1.0, 0.1), np.where(is_stuck, 0.7, 0.0)):
        size = random.integers(choices, variables, count)
        child[rows, size] += _leaps(last[rows, size], random) * (random.random(count) < chance)
    child[rows, random.integers(choices, variables, count)] *= random.random(count) > LEFT_OUT
    return archive.from_own(child)


def _options(own: Indices, last: Indices, random: np.random.Generator) -> Indices:
    """The parents', but for a few. Their sizes carry over, so an option is tried where its rivals do well."""
    other = (own + random.integers(1, last + 1, own.shape)) % (last + 1)
    return np.where(random.random(own.shape) * len(last) < OTHER_OPTION, other, own)


def _leaps(last: Indices, random: np.random.Generator) -> NDArray[np.int64]:
    """Up or down by one step to the whole catalogue, the short ones most often."""
    lengths = np.rint((last + 1.0) ** (random.random(len(last)) ** 2)).astype(np.int64)
    return lengths * random.choice([-1, 1], len(last))
