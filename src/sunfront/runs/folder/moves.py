"""Files that move within a run folder all together, or not at all."""

import contextlib
import errno
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ...moo.files import patiently, write_whole

MOVES = ".moves.json"
"""Lists the moves while they are being made, so that they can be undone even after a power cut."""


def move_together(folder: Path, moves: Sequence[tuple[str, str]]) -> None:
    """From one name to another, in order. Each new name must be free by its turn."""
    write_whole(folder / MOVES, json.dumps(moves))
    try:
        for source, target in moves:
            _move(folder / source, folder / target)
        patiently(folder / MOVES, Path.unlink)
    except BaseException:
        with contextlib.suppress(OSError):  # the next run tries again
            undo_moves(folder)
        raise


def undo_moves(folder: Path) -> None:
    """Put back whatever an unfinished `move_together` has moved."""
    if not (folder / MOVES).exists():
        return
    with contextlib.suppress(ValueError, TypeError):  # not ours
        for source, target in reversed(json.loads((folder / MOVES).read_bytes())):
            is_moved = os.path.lexists(folder / target) and not os.path.lexists(folder / source)
            if is_moved and _stays_within(source) and _stays_within(target):
                _move(folder / target, folder / source)
    patiently(folder / MOVES, Path.unlink)


def _stays_within(name: str) -> bool:
    return not ({"..", "/"} & set(PurePosixPath(name).parts) or {"\\", ":"} & set(name))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        patiently(source, lambda path: path.replace(target))
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)  # `figures` may be a link to another disk
