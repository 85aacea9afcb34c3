"""The pool that a user asks for, or else the one that the work is worth."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from .local_cluster import local_cores
from .pool import Pool

if TYPE_CHECKING:
    from distributed import Client

WORTH_WORKERS_SECONDS = 6.0
"""Less work than this is done before worker processes would have started."""


def check_pool_options(workers: int | None, scheduler: str | None, client: "Client | None") -> None:
    if sum(each is not None for each in (workers, scheduler, client)) > 1:
        raise InputError("give workers or a scheduler or a client, and only one of them")
    if workers is not None and workers < 1:
        raise InputError(f"workers: should be at least 1, not {workers}")


@contextlib.contextmanager
def open_pool(
    seconds: float,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    modules: Sequence[str] = (),
) -> Iterator[Pool]:
    """The pool that the user asked for; else as many local cores as about `seconds` of work can keep busy.

    Local workers start with `modules` imported.
    """
    check_pool_options(workers, scheduler, client)
    if scheduler is None and client is None:
        workers = workers or (1 if seconds < WORTH_WORKERS_SECONDS else min(local_cores(), int(seconds)))
    if workers == 1:
        yield Pool()
        return
    from . import dask_pool  # Dask is slow to import

    with dask_pool.local(workers, modules) if workers else dask_pool.remote(client or str(scheduler)) as pool:
        yield pool
