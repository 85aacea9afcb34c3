"""Dask's preload for a local worker. Only the workers' own processes may import it."""

import gc
import os
import signal

from .memory import keep_freed_memory

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the client, which then closes the cluster
keep_freed_memory()
gc.set_threshold(100_000)  # imports and figures make many small objects, and little garbage


def dask_setup(worker: object) -> None:
    gc.freeze()  # so that no collection copies the pages that forks share


def dask_teardown(worker: object) -> None:
    os._exit(0)  # Dask would wait for a running task, whose result nobody wants
