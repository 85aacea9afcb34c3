"""The report: one HTML file that opens offline."""

from pathlib import Path

from ...moo.files import write_whole
from ..result import Run


def write_report(run: Run) -> Path:
    path = run.folder / "report.html"
    write_whole(path, run.headline().to_html(index=False, na_rep=""))
    return path
