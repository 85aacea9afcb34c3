"""Seeds what pymoo leaves to chance.

Many of its algorithms call a random helper without handing on their generator, as NSGA-III does to break a tie. Each
such helper then makes an unseeded one, in a single place: `pymoo.util`. There, numpy is given a stand-in.
"""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
import pymoo.util

_SPARE: ContextVar[np.random.Generator | None] = ContextVar("spare", default=None)


class _StandIn:
    """`original`, but for some names."""

    def __init__(self, original: Any, **replaced: Any) -> None:
        self._original = original
        vars(self).update(replaced)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


def default_rng(seed: Any = None) -> np.random.Generator:
    """With no seed, the spare one of `seeded`."""
    return np.random.default_rng(_SPARE.get() if seed is None else seed)


pymoo.util.np = _StandIn(np, random=_StandIn(np.random, default_rng=default_rng))


def _reaches_pymoo() -> bool:
    """pymoo does not document where its helpers get their generator."""
    try:
        return pymoo.util.default_random_state(lambda random_state: random_state)() is _SPARE.get()
    except (AttributeError, TypeError):
        return False


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Holds for this thread alone. The numbers are apart from those that the algorithm draws with the same seed."""
    token = _SPARE.set(np.random.default_rng(seed).spawn(1)[0])
    try:
        if not _reaches_pymoo():
            warnings.warn(f"pymoo {pymoo.__version__} may give other designs for the same seed", stacklevel=1)
        yield
    finally:
        _SPARE.reset(token)
