"""A series in a JSON file as rows of cells."""

import json
from typing import Any

from ....moo.errors import InputError
from ..parsing.cells import MAX_CELLS, MAX_COLUMNS, Cells, refuse_too_many

MAX_JSON_BYTES = 100_000_000


def _columns_in(members: dict[str, Any]) -> dict[str, list[Any]]:
    """The lists of plain values, if they are all that an object holds, or stand side by side among other members."""
    lists = {name: each for name, each in members.items() if isinstance(each, list) and each}
    lists = {name: each for name, each in lists.items() if not isinstance(each[0], dict)}
    if len(lists) == len(members):
        return lists
    longest = max(map(len, lists.values()), default=0)
    columns = {name: each for name, each in lists.items() if len(each) == longest}
    return columns if len(columns) > 1 and longest >= 24 else {}


def json_cells(data: bytes) -> Cells:
    """The longest series in a JSON file as a table, below its other values. Its records count as lines."""
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"is JSON past the limit of {MAX_JSON_BYTES / 1e6:,.0f} MB; download it as CSV")
    stated: list[list[str]] = []
    tables: list[list[dict[str, Any]]] = []

    def visit(key: str, value: Any) -> None:
        members = list(value.values() if isinstance(value, dict) else value) if isinstance(value, dict | list) else []
        if key == "coordinates" and len(members) >= 2:
            stated.extend(
                [name, str(each)] for name, each in zip(["longitude", "latitude", "elevation"], members, strict=False)
            )
        elif not members:
            stated.append([key, str(value)])
        elif isinstance(value, list):
            tables.append([each if isinstance(each, dict) else {key: each} for each in value])
        elif columns := _columns_in(value):
            tables.append([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)])
            for name in value:
                if name not in columns:
                    visit(name, value[name])
        elif all(isinstance(each, dict) for each in members) and next(iter(value))[:4].isdigit():
            tables.append([{"time": time} | row for time, row in value.items()])
        elif all(isinstance(each, dict) and next(iter(each), "")[:4].isdigit() for each in members):
            tables.append([{"time": t} | {name: each.get(t) for name, each in value.items()} for t in members[0]])
        elif key != "meta":  # PVGIS describes its keys there, under the same names
            for name, member in value.items():
                if name == "units":
                    visit(f"{key} units", member)
                else:
                    visit(f"{name} units" if key.endswith("units") else name, member)

    try:
        visit("value", json.loads(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    records = max(tables, key=len, default=[])
    if not records:
        raise InputError("is JSON with no series in it")
    units = {key.removesuffix(" units"): unit for key, unit in stated if key.endswith(" units")}
    names = list(dict.fromkeys(name for record in records for name in record))
    refuse_too_many(len(names), MAX_COLUMNS, "columns")
    refuse_too_many(len(names) * len(records), MAX_CELLS, "cells")
    header = [f"{name} ({units[name]})" if name in units and name != "time" else name for name in names]
    rows = [["" if record.get(name) is None else str(record[name]) for name in names] for record in records]
    stated = [[f"{key}: {value}"] for key, value in stated[:200]]
    return Cells.of_rows([*stated, header, *rows], -len(stated))
