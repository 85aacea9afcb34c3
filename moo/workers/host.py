"""The process that local workers run in. It imports their libraries once, and on Linux they are forked from it.

Dask's own local workers import the user's script again, and fail if it has no `__main__` guard; and they can outlive a
client that was killed. This file imports nothing heavy at its top, so that a host can start before the client has.
"""

import contextlib
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, NoReturn

import psutil

from .memory import keep_freed_memory

FORKS = sys.platform == "linux"
"""Elsewhere it is unsafe or impossible, and each worker has a host of its own."""
RESTARTS_PER_WORKER = 20
WATCH_SECONDS = 0.25
OWN_GROUP: dict[str, Any] = (  # so that Ctrl-C reaches only the client
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if sys.platform == "win32" else {"start_new_session": True}
)

_started_early: "list[Host]" = []


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def without_collections() -> Iterator[None]:
    """For imports, whose objects last. Later collections pass them over too, and so copy no page that forks share."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class Host:
    """Imports `modules`, and then waits to be told where to serve."""

    def __init__(self, modules: Sequence[str]) -> None:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        one_thread = {**one_thread, "JE_ARROW_MALLOC_CONF": "background_thread:false"}  # Arrow's; a fork could deadlock
        environment = {**os.environ, **one_thread, "PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)}
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), *modules]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, text=True, env=environment, **OWN_GROUP)

    def serve(self, address: str, scratch: str, workers: int) -> None:
        """Returns when the host has ended."""
        self._process.communicate(json.dumps([address, scratch, workers]))

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            if sys.platform == "linux" and self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def discard(self) -> None:
        """End one that never served."""
        self.kill()
        self._process.communicate()


@contextlib.contextmanager
def head_start(modules: Sequence[str]) -> Iterator[None]:
    """Start a host at once, in case workers are wanted within this block."""
    _started_early.append(Host(modules))
    try:
        yield
    finally:
        give_up_head_start()


def give_up_head_start() -> None:
    while _started_early:
        _started_early.pop().discard()


def next_host(modules: Sequence[str]) -> Host:
    try:
        return _started_early.pop()
    except IndexError:
        return Host(modules)


def _exit_with(process_id: int) -> None:
    """Even after kill -9. It polls, since on Windows a thread that waits on standard input hangs others' imports."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(process_id)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(0)


def _work(address: str, scratch: str, *watched: int) -> NoReturn:
    for process_id in watched:
        threading.Thread(target=_exit_with, args=[process_id], daemon=True).start()
    try:
        import_module(".dask_worker", __package__).serve(address, scratch)
    finally:
        os._exit(0)


def _main(client: int, modules: Sequence[str]) -> None:
    keep_freed_memory()
    gc.set_threshold(100_000)  # figures make many small objects, and little garbage
    with without_collections():
        for name in (".dask_worker", *modules):
            import_module(name, __package__)
    if not (orders := sys.stdin.read()):
        return
    (address, scratch, workers), host = json.loads(orders), os.getpid()
    if not FORKS:
        _work(address, scratch, client)
    for number in range(workers * RESTARTS_PER_WORKER):
        if number >= workers:
            os.wait()
        if os.getppid() != client:
            return
        if os.fork() == 0:
            _work(address, scratch, client, host)


if __name__ == "__main__":
    _main(int(sys.argv[1]), sys.argv[2:])
