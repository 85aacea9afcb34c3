"""A run folder while it is written: who may write to it, and which files they may replace."""

import contextlib
import hashlib
import itertools
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from ...moo.errors import InputError
from ...moo.files import patiently, remove_partials, write_whole
from ..inputs.downloads.replies import KEPT
from ..study.cases import Study
from ..study.dotted_keys import as_toml, flatten
from .contents import ORIGINALS, OUR_FILES, STUDY, fingerprint, fingerprints, is_among, own_files, small_tables
from .moves import MOVES, move_together, undo_moves
from .records import Fingerprint, RunRecord, read_record
from .work import TRASH, WORK, Work

CHANGED = ".changed"
NEW = ".new"
"""A run folder within a finished one, in which the results that will replace its own are made."""
OUR_FOLDERS = ("figures", "tables", WORK, TRASH, ORIGINALS, NEW, MOVES)
_WAY_OUT = "choose another folder with --out, or replace these results with --overwrite"


def hash_files(paths: Iterable[Path], directory: Path) -> dict[str, str]:
    """SHA-256 digests, by names that still hold when the study moves with its files."""
    digests = {}
    for path in paths:
        name = path.relative_to(directory) if path.is_relative_to(directory) else path
        status = path.stat()
        digests[name.as_posix()] = _digest(path, status.st_size, status.st_mtime_ns)
    return digests


@lru_cache(maxsize=1024)
def _digest(path: Path, size: int, modified_ns: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however it ends."""
    if (path / ".lock").is_file() and (path / ".lock").stat().st_size and not _is_a_run_folder(path):
        raise InputError(f"{path}: is no run folder, and a run would replace its .lock; choose another")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path}: another run is writing to this folder; wait for it, or choose another") from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
    with lock:
        undo_moves(path)
        yield


def _is_a_run_folder(path: Path) -> bool:
    return (path / "run.json").exists() or (path / MOVES).exists()


class Folder(Work):
    """Replaces only the files that `run.json` answers for. One that has changed since is first moved to `.changed/`."""

    def __init__(self, path: Path, study: Study) -> None:
        super().__init__(path)
        self._study = study

    def claim(self, record: RunRecord, *, overwrite: bool) -> tuple["Folder", RunRecord]:
        """Where the run is to be made, and its record: the earlier one, if this folder holds the same run.

        Finished results stay until `adopt` replaces them, so another run is made in a folder within this one.
        Even `overwrite` goes on with an interrupted run, since the same command must resume it.
        """
        replies = {f"{KEPT}/{path.name}": path for path in self._study.replies()}
        record.replies = list(replies)
        record.files |= {name: each for name, path in replies.items() if (each := fingerprint(path))}
        if (self.path / "run.json").exists():
            earlier = read_record(self.path)
            self._spare_inputs(earlier)
            is_finished, is_begun = earlier.status == "finished", self._successor._holds(record)
            has_results = any(case.error is None for case in earlier.cases) or any(self.work.glob("*/*.parquet"))
            change = self._change(earlier, record) if has_results else "nothing to keep"
            if change and has_results and not (overwrite or is_begun):
                raise InputError(f"{self.path}: {change}; {_WAY_OUT}")
            self._spare_others(earlier, [*OUR_FILES, *record.replies])
            for folder in ("", "figures", "tables", KEPT):
                remove_partials(self.path / folder)
            if is_finished and (change or overwrite or is_begun):
                return self._begin_successor(record)
            if not change:
                self.drop_damaged_cases()
                if earlier.replies != record.replies:  # a case that the service refused has its weather now
                    earlier.replies, earlier.files = record.replies, earlier.files | record.files
                    self.write_record(earlier)
                self._keep_replies(earlier, replies)
                return self, earlier
            self.remove_files(earlier, set(earlier.replies) - set(record.replies))
            self.remove_files(self.withdraw(earlier), self.figures_of_the_first_release())
            self.remove_work()
            self._tell_if_the_study_stays()
        elif clash := [
            name for name in (*OUR_FILES, *OUR_FOLDERS, *record.replies) if os.path.lexists(self.path / name)
        ]:
            raise InputError(f"{self.path}: is no run folder, and a run would replace its {clash[0]}; choose another")
        self.write_study(record)
        self._keep_replies(record, replies)
        return self, record

    def reopen(self, record: RunRecord) -> tuple["Folder", RunRecord]:
        """As `claim`, for a finished run that has failed cases or lost files. Its finished cases go with it."""
        self.discard(NEW)
        successor, record = self._successor.claim(_without_results(record), overwrite=True)
        if self.work.exists():
            move_together(self.path, [(WORK, f"{NEW}/{WORK}")])
        return successor, record

    def adopt(self, record: RunRecord) -> None:
        """Put the successor's finished results in place of this folder's own: all of them, or else none."""
        earlier, successor = read_record(self.path), self._successor
        self._spare_others(earlier, own_files(record))
        old, new = (
            [name for name in _names(each) if os.path.lexists(folder.path / name) and not self.is_the_study(name)]
            for folder, each in ((self, earlier), (successor, record))
        )
        if not any(case.error for case in record.cases) and WORK in new:
            new.remove(WORK)
        # The first release kept no digests, so nothing shows whether its study and tables hold somebody's notes.
        unsure = [] if earlier.files else [name for name in old if name.endswith((".csv", ".toml"))]
        edited = [name for name in old if self._is_edited(earlier, name)]
        kept, trash = {name: self._place_aside(name) for name in [*unsure, *edited]}, self.place_in_the_trash()
        leaving = [(name, kept.get(name, f"{trash}/{name}")) for name in old]
        move_together(self.path, [*leaving, *((f"{NEW}/{name}", name) for name in new)])
        with contextlib.suppress(OSError):  # the results are in place
            self.discard(NEW)
        if unsure:
            message = f"its {len(unsure)} CSV and TOML files may have been edited, so they are kept in {CHANGED}/"
            warnings.warn(f"{self.path}: {message}", stacklevel=1)
        for name in edited:
            self._tell_where_it_is_kept(name, kept[name])
        self._tell_if_the_study_stays()

    def write_study(self, record: RunRecord) -> None:
        """A study that is run from the folder's own file stays as it is. To later runs it has then been changed."""
        text = "# The study as Sunfront 0.2 ran it. Ranges that were derived from the load are in run.json.\n"
        text += as_toml(record.study)
        record.files[STUDY] = Fingerprint(sha256=hashlib.sha256(text.encode()).hexdigest(), lines=text.count("\n"))
        self.write_record(record)
        if not self.is_the_study(STUDY):
            write_whole(self.path / STUDY, text)

    def write_record(self, record: RunRecord) -> None:
        write_whole(self.path / "run.json", record.model_dump_json(indent=1) + "\n")

    def write_files(self, record: RunRecord, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            write_whole(self.path / name, content)
        self.note_files(record, files)

    def note_files(self, record: RunRecord, names: Iterable[str]) -> None:
        record.files |= fingerprints(self.path, names)

    def keep_originals(self, record: RunRecord) -> None:
        for name in small_tables(record):
            write_whole(self.path / ORIGINALS / name, (self.path / name).read_bytes())

    def take_names(self, earlier: RunRecord, record: RunRecord) -> None:
        """Save `record` in place of `earlier`, unless a file that it would answer for is somebody else's."""
        self._spare_others(earlier, own_files(record))
        self.write_record(record)

    def remove_files(self, record: RunRecord, names: Iterable[str]) -> None:
        for name in names:
            path = self.path / name
            if self.is_the_study(name) or not path.is_file():
                continue
            if self._is_edited(record, name):
                place = self._place_aside(name)
                move_together(self.path, [(name, place)])
                self._tell_where_it_is_kept(name, place)
            else:
                patiently(path, Path.unlink)

    def withdraw(self, record: RunRecord) -> RunRecord:
        """Remove the results, and return the record of a run that has none yet. The cases' parts and weather stay."""
        self.write_record(record.model_copy(update={"status": "running"}))  # `open_run` must not trust it from now
        bare = _without_results(record)
        self.remove_files(record, [name for name in own_files(record) if name not in bare.files])
        self.remove_files(bare, [f"{ORIGINALS}/{name}" for name in small_tables(record)])
        self.write_record(bare)
        return bare

    def is_the_study(self, name: str) -> bool:
        return name == STUDY and is_among(self.path / name, filter(None, [self._study.file]))

    def _keep_replies(self, record: RunRecord, replies: Mapping[str, Path]) -> None:
        for name, path in replies.items():
            if not is_among(self.path / name, [path]):
                self.remove_files(record, [name])
                write_whole(self.path / name, path.read_bytes())

    @property
    def _successor(self) -> "Folder":
        return Folder(self.path / NEW, self._study)

    def _holds(self, record: RunRecord) -> bool:
        try:
            return self._change(read_record(self.path), record) is None
        except InputError:
            return False

    def _begin_successor(self, record: RunRecord) -> tuple["Folder", RunRecord]:
        """One that is finished lacks only its adoption, or cases that failed."""
        successor = self._successor
        if not successor._holds(record):
            self.discard(NEW)
        elif (earlier := read_record(successor.path)).status == "finished":
            successor.drop_damaged_cases()
            return successor, earlier
        return successor.claim(record, overwrite=True)

    def _is_edited(self, record: RunRecord, name: str) -> bool:
        return name in record.files and patiently(self.path / name, fingerprint) != record.files[name]

    def _place_aside(self, name: str) -> str:
        first = PurePosixPath(CHANGED, name)
        places = itertools.chain([first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2)))
        return next(str(each) for each in places if not os.path.lexists(self.path / each))

    def _tell_where_it_is_kept(self, name: str, place: str) -> None:
        message = f"has changed since it was written, so it is kept as {self.path / place}"
        warnings.warn(f"{self.path / name}: {message}", stacklevel=1)

    def _tell_if_the_study_stays(self) -> None:
        if self.is_the_study(STUDY):
            message = "is this run's input, so it is left as it is; run.json has the study as it was run"
            warnings.warn(f"{self.path / STUDY}: {message}", stacklevel=1)

    def _spare_inputs(self, earlier: RunRecord) -> None:
        inputs = self._study.files()
        for name in ["run.json", *own_files(earlier)]:
            if is_among(self.path / name, inputs):
                raise InputError(f"{self.path / name}: is an input of this study; choose another folder with --out")

    def _spare_others(self, earlier: RunRecord, names: Iterable[str]) -> None:
        ours = set(own_files(earlier))
        for name in names:
            if name not in ours and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name}: no run wrote this file, and this one needs its name; "
                    "move it, and the same command goes on"
                )

    def _change(self, earlier: RunRecord, record: RunRecord) -> str | None:
        """Why the earlier run's results are not this run's, if they are not."""
        if (made_by := earlier.versions.get("sunfront", "")) != (ours := record.versions["sunfront"]):
            age = "a later" if _release(made_by) > _release(ours) else "an earlier"  # its defaults differ, too
            return f"was made by {age} version of Sunfront ({made_by}; this is {ours})"
        before, now = flatten(earlier.study), flatten(json.loads(record.model_dump_json())["study"])
        changed = [key for key in {**before, **now} if before.get(key) != now.get(key) and key != "directory"]
        if list(earlier.study.get("sweep", {})) != list(record.study.get("sweep", {})):
            changed = changed or ["the order of the sweep"]
        if earlier.algorithm != record.algorithm:
            changed.append("the algorithm")
        if earlier.figure_formats != record.figure_formats:
            changed.append("--figures")
        if changed:
            what = f"{', '.join(changed[:4])}{' and more' if changed[4:] else ''}"
            return f"holds the results of a different study (changed: {what})"
        if others := [name for name, version in record.versions.items() if earlier.versions.get(name) != version]:
            return f"was run with another version of {others[0]}, {earlier.versions.get(others[0])}"
        if stale := [name for name in earlier.replies if earlier.files.get(name) != record.files.get(name)]:
            return f"the downloaded weather, {stale[0]}, is no longer what this run began with"
        done = {case.name: case.input_hashes for case in earlier.cases if case.error is None}
        for number, case in enumerate(self._study.cases):
            hashes = self.input_hashes(number) or done.get(case.name)
            if hashes is None:
                continue
            current = hash_files(case.files(), self._study.directory)
            if stale := [name for name in {**hashes, **current} if hashes.get(name) != current.get(name)]:
                return f"the input file {stale[0]} has changed since this run began"
        return None


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall("[0-9]+", version.partition("+")[0])]


def _without_results(record: RunRecord) -> RunRecord:
    kept = {name: each for name, each in record.files.items() if name in record.replies}
    return record.model_copy(update={"status": "running", "cases": [], "figures": {}, "files": kept})


def _names(record: RunRecord) -> list[str]:
    return [*own_files(record), *(f"{ORIGINALS}/{name}" for name in small_tables(record)), WORK, "run.json"]
