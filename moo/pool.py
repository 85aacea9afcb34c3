"""Where work runs: in this process, on local worker processes, or on a Dask cluster."""

import contextlib
import hashlib
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from .archive import Evaluate
from .errors import InputError
from .problem import TableProblem

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 600
WORTH_A_TASK_SECONDS = 0.02
WORTH_WORKERS_SECONDS = 6.0
"""Less work than this is done before worker processes would have started."""


class Pool:
    """Does everything at once, in this process."""

    size = 1

    def share(self, value: Any) -> Any:
        """A stand-in for `value` in the arguments of tasks, so that it travels to each worker only once."""
        return value

    def derive(self, function: Callable[..., Any], *args: Any) -> Any:
        """A stand-in for `function(*args)`, which stays with the workers."""
        return function(*args)

    def submit(self, function: Callable[..., T], *args: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def map(self, function: Callable[..., T], items: Iterable[Any], *shared: Any) -> list[T]:
        """`function(*shared, item)` for each item, in order."""
        futures = [self.submit(function, *shared, item) for item in items]
        try:
            while wait(futures, timeout=1).not_done:
                self.check()
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def check(self) -> None:
        """Raise if waiting for tasks has become pointless."""

    def evaluator(self, problem: TableProblem, shared: Any) -> Evaluate:
        """Split each batch of designs among the workers. `shared` stands in for `problem`."""

        def evaluate(designs: pd.DataFrame) -> pd.DataFrame:
            seconds = len(designs) * problem.seconds_per_design()
            if self.size == 1 or seconds < 2 * WORTH_A_TASK_SECONDS:
                return problem.tabulate(designs)
            tasks = min(seconds / WORTH_A_TASK_SECONDS, self.size * math.ceil(min(4, seconds / self.size)))
            rows = problem.batch_size(len(designs) / int(tasks))
            parts = [designs.iloc[start : start + rows] for start in range(0, len(designs), rows)]
            return pd.concat(self.map(TableProblem.tabulate, parts, shared))

        return evaluate


class ClusterError(RuntimeError):
    """The cluster is lost or unusable. No case is to blame."""


class DaskPool(Pool):
    def __init__(self, client: "Client", size: int, is_alive: Callable[[], bool] = lambda: True) -> None:
        self.client = client
        self.size = size
        self._is_alive = is_alive
        self._executor = client.get_executor(pure=False)

    def share(self, value: Any) -> Any:
        return self.derive(_Parcel(value))  # a task's result is made again when its worker dies; scattered data is not

    def derive(self, function: Callable[..., Any], *args: Any) -> Any:
        with _large_tasks_allowed():
            return self.client.submit(_checked, build_id(), function, *args, pure=False)

    def submit(self, function: Callable[..., T], *args: Any) -> Future[T]:
        with _large_tasks_allowed():
            return self._executor.submit(_checked, build_id(), function, *args)

    def check(self) -> None:
        if self.client.status != "running":
            raise ClusterError("the connection to the Dask scheduler was lost")
        if not self._is_alive():
            raise ClusterError("the worker processes keep dying; try fewer workers, or one to see the cause")


class _Parcel:
    """Hides a value from Dask, which would search lists and dicts for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


@contextlib.contextmanager
def _large_tasks_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sending large graph")
        yield


def _checked(expected: str, function: Callable[..., T], *args: Any) -> T:
    """Run a task, unless this worker, which may have joined late, has other code."""
    if build_id() != expected:
        raise ClusterError(f"a worker has sunfront {build_id()} and this machine has {expected}")
    return function(*args)


def _identify_build() -> str:
    digest = hashlib.sha256()
    for layer in ("models", "moo", "problems"):
        for path in sorted(Path(__file__).parents[1].joinpath(layer).glob("*.py"), key=lambda path: path.name):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('sunfront')}+{digest.hexdigest()[:8]}"


_BUILD_ID = _identify_build()


def build_id() -> str:
    """The version, and a digest of the source that computes results: two commits can carry one version."""
    return _BUILD_ID


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_choice(workers: int | None, scheduler: str | None, client: "Client | None") -> None:
    if sum(each is not None for each in (workers, scheduler, client)) > 1:
        raise InputError("give workers or a scheduler or a client, and only one of them")
    if workers is not None and workers < 1:
        raise InputError(f"workers: should be at least 1, not {workers}")


@contextlib.contextmanager
def open_pool(
    seconds: float, workers: int | None = None, scheduler: str | None = None, client: "Client | None" = None
) -> Iterator[Pool]:
    """The pool that the user asked for; else as many local cores as about `seconds` of work can keep busy."""
    check_choice(workers, scheduler, client)
    if scheduler is None and client is None:
        workers = workers or (1 if seconds < WORTH_WORKERS_SECONDS else min(local_cores(), int(seconds)))
        if workers == 1:
            yield Pool()
            return
        from .local_cluster import local_cluster  # Dask takes a second to import

        with local_cluster(workers) as (local, is_alive):
            yield DaskPool(local, workers, is_alive)
        return
    with contextlib.nullcontext(client) if client else _connect(str(scheduler)) as remote:
        yield DaskPool(remote, _count_matching_workers(remote))


def _connect(address: str) -> "Client":
    from distributed import Client

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Dask's table of versions; ours are checked next
            return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, ImportError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`, "
            "or leave out the scheduler to run on this machine"
        ) from None


def _count_matching_workers(client: "Client") -> int:
    def describe_build() -> str:  # nested, so that it is sent by value and runs where the package is missing
        try:
            from importlib import import_module

            return "sunfront " + import_module("sunfront.moo.pool").build_id()
        except (ImportError, AttributeError):
            return "no sunfront, or an older one"

    if not client.nthreads():
        warnings.warn(f"the scheduler has no workers yet; waiting up to {WORKER_WAIT_SECONDS} s for one", stacklevel=1)
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError("no worker joined the scheduler; start some with `dask worker ADDRESS`") from None
    builds: Any = client.run(describe_build)
    if others := [f"worker {name} has {build}" for name, build in builds.items() if build != describe_build()]:
        raise InputError(f"{'; '.join(others[:3])}, but this machine has {describe_build()}: install the same version")
    threads: Any = client.nthreads()
    return max(2, sum(threads.values()))
