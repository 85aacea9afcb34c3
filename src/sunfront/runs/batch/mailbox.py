"""Carries a case's progress to the run folder, which only the client can reach."""

import contextlib
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from ...moo.workers.pool import Pool
from ..folder.journal import Entry


class Mailbox:
    def __init__(self, pool: Pool, save: Callable[[int, Entry], None]) -> None:
        self._save = save
        self._queue: Any = None
        if pool.client:
            from distributed import Queue

            self._queue = Queue(f"sunfront-{uuid.uuid4().hex}", client=pool.client)

    def sender(self, number: int) -> Callable[[Entry], object]:
        """What case `number` calls, wherever it runs."""
        if self._queue is None:
            return partial(self._save, number)
        return partial(_post, self._queue.name, number)

    def deliver(self) -> None:
        for number, start, parquet in self._queue.get(batch=True) if self._queue else ():
            self._save(number, (start, bytes(parquet)))

    def close(self) -> None:
        if self._queue:
            with contextlib.suppress(Exception):  # the cluster may be what went wrong
                self._queue.close()


def _post(queue: str, number: int, entry: Entry) -> None:
    from distributed import Queue, get_client

    Queue(queue, client=get_client()).put([number, *entry])
