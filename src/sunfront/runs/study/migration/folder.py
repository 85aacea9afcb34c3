"""A run folder of format 1, which both releases 0.1 wrote. Its small tables were only CSV."""

import contextlib
import hashlib
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ....moo.errors import InputError
from ....moo.picking.rules import Rule
from ....problems import problem_class
from ....problems.components.equipment import Equipment
from ...readers.text import as_utf8
from ..dotted_keys import Values, flatten
from ..key_kinds import with_addresses
from .study import from_0_1

_ORIGINALS = ".originals"
"""Where the second release kept a copy of each small table, since people edit the others."""


def current_record(folder: Path, stored: Values) -> Values:
    """Today's fields of run.json. `format` stays, since it says where the tables are."""
    study = from_0_1(with_addresses(stored["study"]))  # they stored passwords
    if "select" not in stored["study"]:  # the report words default rules in its own way
        study.pop("select", None)
    count = len({text for case in stored["cases"] for text in case["warnings"]})
    summary = f"The engineer's appendix has {count} warning{'s' if count > 1 else ''}."
    cases = [_current_case(case, study, stored["columns"], summary) for case in stored["cases"]]
    return stored | {"study": study, "cases": cases, "files": dict(_files(folder, stored))}


def _current_case(case: Values, study: Values, columns: Values, summary: str) -> Values:
    """Fills each field that a case lacked. `study` has today's keys, and `columns` are the folder's."""
    untyped = {"code": "untyped", "audience": "client", "client_text": summary}  # sentences were for the engineer
    return case | {
        "steps": dict.fromkeys(case["ranges"], 0.0) if case.get("steps") is None else case["steps"],
        "notices": [untyped | {"text": text} for text in case["warnings"]],
        "components": _components(study["problem"], flatten(study) | case["keys"] | case.get("lead_keys", {}), columns),
    }


def _components(problem: str, keys: Values, columns: Values) -> list[Equipment]:
    """The columns name the further arrays and generators, and the keys say how each is connected and priced."""
    arrays = [name.removesuffix("_kwp") for name in columns if name.endswith("_kwp") and name != "pv_kwp"]
    generators = [
        name.removesuffix("_fuel_l") for name in columns if name.replace("_fuel_l", "_hours") in columns.keys() - {name}
    ]
    tables = {
        "pv": {"bus": keys.get("pv.bus")},
        "grid": {"connected": keys.get("grid.connected", True)},
        "arrays": {name: {"bus": keys.get(f"arrays.{name}.bus", keys.get("pv.bus"))} for name in arrays},
        "generators": {name: {} for name in generators},
        "costs": {name: {} for name in arrays + generators if any(key.startswith(f"costs.{name}.") for key in keys)},
    }
    kind = problem_class(problem)
    parameters = kind.Parameters.parse(tables) if "arrays" in kind.Parameters.model_fields else None
    return [each for each in kind.equipment_of(parameters) if each.variable in columns]


def _files(folder: Path, stored: Values) -> Iterator[tuple[str, Values | None]]:
    """Each file that the run may have written, with its digest. The first release kept none."""
    digests, cases = stored.get("files", {}), stored["cases"]
    names = ["study.toml", *stored.get("replies", ())]
    if any(case["error"] is None for case in cases):
        names += ["designs.parquet", "front.csv"]
        for name in map(_csv_file, ["selected", *(name for case in cases for name in case["tables"])]):
            yield from ((each, digests.get(name)) for each in (name, f"{_ORIGINALS}/{name}"))
    drawn = [stored, *cases]
    if "files" not in stored:  # the first release put a case's figures in place before the run was finished
        for path in folder.glob(".work/*/case.json"):
            with contextlib.suppress(ValueError):
                drawn.append(json.loads(path.read_bytes()))
    for each in drawn:
        suffixes = each.get("figure_formats", ("png", "svg", "pdf"))
        names += [f"figures/{name}.{suffix}" for name in each["figures"] for suffix in suffixes]
    yield from ((name, digests.get(name)) for name in names)


def current_table(folder: Path, name: str) -> pd.DataFrame:
    """`selected` or a further table: as the run wrote it, or else from what is left."""
    stored, file = json.loads((folder / "run.json").read_bytes()), _csv_file(name)
    choices = [column for column, fields in stored["columns"].items() if fields.get("options")]
    for path in (folder / file, folder / _ORIGINALS / file):
        if _is_as_written(path, stored, file):
            table = _read_csv(path.read_bytes(), choices)
            numbers = [column for column in stored["columns"] if name == "selected" and column not in choices]
            return table.astype(dict.fromkeys(numbers, float))
    with contextlib.suppress(pa.ArrowException, OSError, LookupError, InputError):
        table = _picked_designs(folder, stored) if name == "selected" else _edited_table(folder, stored, file, choices)
        if table is not None:
            return table
    raise InputError(f"{folder / file}: is damaged or missing; run the study again with --overwrite")


def _csv_file(table: str) -> str:
    return "selected.csv" if table == "selected" else f"tables/{table}.csv"


def _is_as_written(path: Path, stored: Values, file: str) -> bool:
    written = stored.get("files", {}).get(file)
    return bool(written) and path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == written["sha256"]


def _picked_designs(folder: Path, stored: Values) -> pd.DataFrame | None:
    """None if the picks had metrics that the designs lack, or if the designs have been changed."""
    from pyarrow.dataset import dataset  # slow to import

    path, cases = folder / "designs.parquet", stored["cases"]
    if any(case.get("left_to_picks") for case in cases):
        return None
    if "files" in stored and not _is_as_written(path, stored, path.name):
        return None
    picks, start = [], 0
    for case in cases:
        picks += [pick | {"case": case["name"], "place": start + (pick["row"] or 0)} for pick in case["picks"]]
        start += case["evaluations"]
    designs = dataset(path)
    table = designs.take([pick["place"] for pick in picks]).drop_columns(["feasible", "on_front"]).to_pandas()
    if designs.count_rows() != start or list(table["case"]) != [pick["case"] for pick in picks]:
        return None
    columns = list(stored["columns"])
    values = table[columns].where(pd.Series([pick["row"] is not None for pick in picks]), axis=0)
    words = pd.DataFrame({"rule": Rule(**pick["rule"]).label, "note": pick["note"]} for pick in picks)
    return pd.concat([table.drop(columns=columns), words["rule"], values, words["note"]], axis=1)


def _edited_table(folder: Path, stored: Values, file: str, choices: list[str]) -> pd.DataFrame | None:
    """With its cases put back in order. None if it has lost rows, or is no longer the run's."""
    table = _read_csv(as_utf8((folder / file).read_bytes()), choices)
    places = {case["name"]: number for number, case in enumerate(stored["cases"])}
    is_short = len(table) < stored.get("files", {}).get(file, {}).get("lines", 0) - 1
    if is_short or not {"case", *stored["cases"][0]["keys"]} <= set(table) or not set(table["case"]) <= set(places):
        return None
    return table.sort_values("case", key=lambda names: names.map(places), kind="stable", ignore_index=True)


def _read_csv(data: bytes, choices: list[str]) -> pd.DataFrame:
    """With pyarrow, whose numbers are exact. A spreadsheet may have saved it in its own dialect."""
    header = data.partition(b"\n")[0]
    delimiter = max(",;\t", key=lambda each: header.count(each.encode()))
    has_decimal_commas = delimiter != "," and re.search(rb"[;\t]-?\d+,\d+[;\t\n]", data)
    rows = pyarrow.csv.read_csv(
        io.BytesIO(data),
        parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(["case", "rule", "note", "member", *choices], pa.string()),
            decimal_point="," if has_decimal_commas else ".",
        ),
    )
    table = rows.to_pandas().astype({field.name: float for field in rows.schema if pa.types.is_null(field.type)})
    for name in (field.name for field in rows.schema if pa.types.is_string(field.type)):
        texts = table[name].str.replace(r"^'(['\s]*[=+\-@])", r"\1", regex=True)  # the guard against formulas
        table[name] = texts.mask(texts == "") if name in choices else texts
    return table
