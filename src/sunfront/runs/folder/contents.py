"""The names of a run folder's files, and their digests."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from .records import CaseRecord, Fingerprint

RECORD, STUDY, DESIGNS, FRONT, SELECTED, REPORT = OUR_FILES = (
    "run.json",
    "study.toml",
    "designs.parquet",
    "front.csv",
    "selected.csv",
    "report.html",
)


def parquet_file(table: str) -> str:
    """What Sunfront reads of `selected` or a further table. People sort and save the CSV file."""
    return f"parquet/{table}.parquet"


def csv_file(table: str) -> str:
    return SELECTED if table == "selected" else f"tables/{table}.csv"


def figure_files(record: CaseRecord) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in record.figures for suffix in record.figure_formats]


def fingerprint(path: Path) -> Fingerprint | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return Fingerprint(sha256=hashlib.file_digest(file, "sha256").hexdigest())


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Under any name: through a link, or in other capitals where the system ignores them."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
