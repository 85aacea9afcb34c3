"""Dask's cluster on this machine, on 127.0.0.1 only. Dask is imported late, so that workers can get a head start."""

import contextlib
import logging
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

FORKS = sys.platform == "linux"
"""Elsewhere it is unsafe or impossible, and each worker imports its libraries itself."""
_PRELOAD = f"{__package__}.preload"
_SETTINGS = {
    "distributed.worker.multiprocessing-method": "forkserver" if FORKS else "spawn",
    "distributed.worker.daemon": False,  # a user's function may start processes
    # Dask's watch over itself takes a twentieth of a core for each process, and nobody reads it here.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
}
_AT_START = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # a fork could deadlock on Arrow's thread
    "PYTHONSAFEPATH": "1",  # no file in the current folder may stand in for a library
}


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_importing(modules: Sequence[str]) -> None:
    """Have Python's fork server import `modules` once for all workers, unless it runs already. Returns at once."""
    if FORKS:
        from multiprocessing import forkserver

        multiprocessing.set_forkserver_preload([_PRELOAD, "distributed", *modules])
        with _environment(_AT_START):
            forkserver.ensure_running()


@contextlib.contextmanager
def local_cluster(workers: int, modules: Sequence[str]) -> "Iterator[Client]":
    start_importing(modules)
    import dask.config
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        stack.enter_context(quiet_logs())
        stack.enter_context(dask.config.set(_SETTINGS))
        stack.enter_context(_script_hidden())
        stack.enter_context(_environment({}))  # Dask sets some whenever it starts a worker
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="sunfront-", ignore_cleanup_errors=True))
        options: dict[str, Any] = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "scheduler_kwargs": {"dashboard": False},
            "silence_logs": logging.CRITICAL,
            "memory_limit": 0,
            "local_directory": scratch,
            "preload": [_PRELOAD],
            "env": {"PYTHONSAFEPATH": "", **os.environ},  # the fork server's are those of its first run
        }
        with _environment(_AT_START):
            cluster = stack.enter_context(LocalCluster(n_workers=workers, threads_per_worker=1, **options))
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextlib.contextmanager
def quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which either costs only time or ends in our own message."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


@contextlib.contextmanager
def _script_hidden() -> Iterator[None]:
    """A new process runs the user's script again, unless that is a package's `__main__`. So it needs no guard."""
    script = sys.modules["__main__"]
    own, script.__spec__ = getattr(script, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = own


@contextlib.contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    """Afterwards, all variables are as they were."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
