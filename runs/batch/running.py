"""Run a study: from its cases to a finished run folder."""

import contextlib
import hashlib
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from pymoo.core.algorithm import Algorithm

from ...moo.build import build_id
from ...moo.columns import in_currency
from ...moo.errors import InputError
from ...moo.files import write_whole
from ...moo.searches.methods import plan
from ...moo.workers.opening import check_pool_options, open_pool
from ...problems import problem_class
from ..folder.aged import with_aged
from ..folder.contents import FRONT, REPORT, fingerprints, table_files
from ..folder.joined_tables import write_front, write_tables
from ..folder.lead import with_one_lead
from ..folder.records import FIGURE_FORMATS, CaseRecord, FigureFormat, Fingerprint, RunRecord
from ..folder.run import Run
from ..folder.writing import NEW, Folder, hash_files, locked
from ..inputs import Sources
from ..report.figures import Figures
from ..study.cases import Case, Study, load_study
from ..study.choices import choice_columns
from ..study.report_keys import read_logo
from . import WORKER_MODULES
from .describing import Drawing, draw_files
from .mending import mend
from .progress import Progress
from .scheduling import FIGURE_SECONDS_PER_CASE, MOST_CASES_WITH_FIGURES, Scheduler, reason

if TYPE_CHECKING:
    from distributed import Client

LIBRARIES = ("numpy", "numba", "pandas", "scipy", "pvlib", "pymoo", "moocore")
"""Those that results depend on."""


def run(
    study: Study | str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    algorithm: Algorithm | None = None,
    overwrite: bool = False,
    progress: bool = False,
    figures: str = "all",
) -> Run:
    """Search every case of `study`, on all local cores unless `workers`, `scheduler` or `client` says otherwise.

    `out` is the run folder, with figures and a report; the same call resumes an interrupted run there. Without it
    only the tables are made. `algorithm` is any pymoo algorithm, in place of `search.method`. A case that fails
    gives a warning and its reason in `Run.cases`; the others finish. `figures` is "all" formats, "png" or "none".
    """
    check_pool_options(workers, scheduler, client)
    if figures not in FIGURE_FORMATS:
        raise InputError(f"figures: should be {' or '.join(FIGURE_FORMATS)}, not {figures!r}")
    formats = FIGURE_FORMATS["none" if out is None else figures]
    study = study if isinstance(study, Study) else load_study(study)
    scratch = None if out is not None else tempfile.TemporaryDirectory(prefix="sunfront-")
    path = Path(scratch.name if scratch else str(out))
    study = study.run_into(path / NEW).run_into(path)
    home = Folder(path, study)
    with Progress(len(study.cases), shown=progress) as shown, contextlib.ExitStack() as stack:
        if any(cast(Sources, case.settings).weather.source for case in study.cases):
            shown.doing("reading the inputs, and downloading the weather that is not kept yet")
        seconds = _estimate_seconds(study, algorithm, draws=bool(formats))
        # A cluster is tried first, so that results are not overwritten for a run that cannot start.
        remote = stack.enter_context(open_pool(seconds, None, scheduler, client)) if scheduler or client else None
        stack.enter_context(locked(path))
        folder, record = home.claim(_new_record(study, algorithm, formats), overwrite=overwrite)
        is_done = record.status == "finished" and not any(case.error for case in record.cases)
        if is_done and not folder.work.exists() and mend(folder, record, shown.say):
            state = "holds this study's results already" if folder is home else "gets the results that were waiting"
            shown.say(f"{path} {state}; nothing was computed again.")
        else:
            if folder is home and record.status == "finished":
                folder, record = home.reopen(record)
            pending = [number for number in range(len(study.cases)) if not folder.is_finished(number)]
            if folder.work.exists():
                shown.resumed(len(study.cases) - len(pending))
            seconds *= len(pending) / len(study.cases)
            opening = contextlib.nullcontext(remote) if remote else open_pool(seconds, workers, modules=WORKER_MODULES)
            with opening as pool:
                shown.say(f"Running {len(pending)} case(s) of {study.name} on {pool.size} worker(s).")
                work = Scheduler(study, folder, pool, shown, algorithm, formats)
                work.run(pending, lambda: _import_for_finishing(formats, reports=out is not None))
            shown.doing("writing the tables, figures and report")
            record = _finish(study, folder, record, work.failures, reports=out is not None)
        if folder is not home:
            home.adopt(record)
    for message in record.warnings(briefly=True):
        warnings.warn(message, stacklevel=2)
    return Run(path, record, keep_alive=scratch)


def _estimate_seconds(study: Study, algorithm: Algorithm | None, *, draws: bool) -> float:
    """The work that can be spread, from the first and last cases that can be prepared.

    If none can be, the run ends here, before anything is written.
    """
    faults, cases = [], len(study.cases)

    def first_estimate(candidates: Iterable[Case]) -> float:
        for case in candidates:
            try:
                problem = case.prepare_search().problem
                chosen = plan(problem, case.settings.search, algorithm)
            except InputError as error:
                faults.append(str(error))
            else:
                searching = chosen.seconds if cases > 1 else chosen.evaluations * problem.seconds_per_design()
                return searching + problem.seconds_of_tables()
        raise InputError("\n".join(list(dict.fromkeys(faults))[:5]))

    if cases == 1:
        return first_estimate(study.cases)
    mean_seconds = (first_estimate(study.cases) + first_estimate(reversed(study.cases))) / 2
    figure_seconds = FIGURE_SECONDS_PER_CASE * min(cases, MOST_CASES_WITH_FIGURES) if draws else 0.0
    return cases * mean_seconds + figure_seconds


def _new_record(study: Study, algorithm: Algorithm | None, formats: Iterable[FigureFormat]) -> RunRecord:
    digest = None
    if algorithm is not None:
        from dask.base import tokenize

        digest = f"{type(algorithm).__name__} {hashlib.sha256(tokenize(algorithm).encode()).hexdigest()[:12]}"
    return RunRecord(
        name=study.name,
        problem=study.problem_name,
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        versions={"sunfront": build_id(), **{name: version(name) for name in LIBRARIES}},
        algorithm=digest,
        figure_formats=list(formats),
        study=study.filled(),
        logo=read_logo(study.directory / study.report.logo) if study.report.logo else None,
    )


def _import_for_finishing(formats: Sequence[FigureFormat], *, reports: bool) -> None:
    """These are slow to import, and after the last case nothing else is there to fill the time."""
    if formats:
        import_module("..report.figures.across", __package__)
    if reports:
        import_module("..report.page", __package__)


def _finish(
    study: Study, folder: Folder, record: RunRecord, failures: dict[int, Exception], *, reports: bool
) -> RunRecord:
    cases = [
        _failed(case, failures[n]) if n in failures else folder.case_record(n) for n, case in enumerate(study.cases)
    ]
    cases = with_one_lead(cases, record.report)
    bare = folder.withdraw(record)
    folder.write_study(bare)
    record = bare.model_copy(update={"cases": cases, **_columns(study, cases)})
    folder.take_names(bare, record)
    if len(failures) == len(cases):
        raise next(iter(failures.values()))
    write_tables(folder, record)
    folder.note_files(record, [name for name in table_files(record) if name != FRONT])
    folder.keep_originals(record)
    with ThreadPoolExecutor(1) as thread:  # a large front takes as long to write as the rest, and frees the GIL
        front = thread.submit(_front_written, folder.path)
        record = _with_figures(folder, record)
        try:
            page = _report(Run(folder.path, record)) if reports else None
        finally:  # the results are whole without it
            record.files |= front.result()
            record.status = "finished"
            folder.write_record(record)
    if page is not None:
        write_whole(folder.path / REPORT, page)
    if not failures:  # else the same command tries the failed cases again, and needs the others' parts
        with contextlib.suppress(PermissionError):  # another program holds them, and the results are whole
            folder.remove_work()
    return record


def _front_written(path: Path) -> dict[str, Fingerprint]:
    write_front(path)
    return fingerprints(path, [FRONT])


def _with_figures(folder: Folder, record: RunRecord) -> RunRecord:
    def draw() -> Figures:
        from ..report.figures.across import run_figures  # matplotlib is slow to import

        return run_figures(Run(folder.path, record))

    for number, case in enumerate(record.cases):
        folder.write_files(record, folder.case_figures(number, case))
    captions, files, lacks_a_font = draw_files(draw, Drawing(record.figure_formats))
    drawn = record.model_copy(update={"figures": captions, "lacks_a_font": lacks_a_font})
    folder.take_names(record, drawn)
    folder.write_files(drawn, {f"figures/{name}": content for name, content in files.items()})
    return drawn


def _report(run: Run) -> str:
    from ..report.page import report_page  # slow to import

    return report_page(run)


def _failed(case: Case, error: Exception) -> CaseRecord:
    record = CaseRecord(name=case.name, keys=case.keys, error=reason(error))
    with contextlib.suppress(InputError, OSError):  # a missing file may be why it failed
        record.input_hashes = hash_files(case.files(), case.directory)
    return record


def _columns(study: Study, cases: list[CaseRecord]) -> dict[str, Any]:
    kinds = [problem_class(study.problem_name).for_study(case.values) for case in study.parts]
    kinds = list({(*kind.variables, *kind.headline): kind for kind in kinds}.values())
    used = {*kinds[0].variables, *(name for case in cases for name in [*case.ranges, *case.metrics])}
    declared = [each for kind in kinds for each in kind.columns_of(kind.metrics, is_ensemble=True).items()]
    choices = choice_columns(study.cases[0].values)
    columns = choices | {name: each for name, each in declared if name in used}
    sizes = [name for kind in kinds for name in (*kind.variables, *kind.optional_variables)]
    headline = [name for kind in kinds for name in kind.headline]
    settings: list[Any] = [case.settings for case in study.parts]
    currencies = {each.finance.currency for each in settings}
    columns = in_currency(columns, currencies.pop() if len(currencies) == 1 else None)
    of_owners = [name for each in settings for name in each.owner_headline()]
    named = [name for case in cases for name in (*case.minimize, *case.maximize)]
    named += [name for case in cases for each in case.picks for name in each.rule.columns]
    return {
        "columns": {name: column._asdict() for name, column in columns.items()},
        "headline": [name for name in with_aged([*choices, *sizes, *named, *headline, *of_owners]) if name in columns],
    }
