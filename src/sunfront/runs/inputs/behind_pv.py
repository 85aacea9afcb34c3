"""Which of a study's loads, if any, was metered behind the panels that exist."""

from collections.abc import Mapping

from ...moo.errors import InputError
from ...moo.notices import Notice
from ..readers.quantities.metering import Metered
from .input_years import InputYears
from .load_tables import Load


def load_behind_pv(tables: Mapping[str, Load], members: Mapping[str, InputYears], *, has_pv: bool) -> str | None:
    """Its key. The study's word goes before the file's, since a file of imports may be older than the panels."""
    keys = [key for key, table in tables.items() if _is_net(key, table, members[key], has_pv=has_pv)]
    if len(keys) > 1:
        raise InputError(f"{keys[1]}.net_of_pv: the panels are behind one meter, and {keys[0]} is that; set this false")
    for key in keys:
        if scaling := [name for name in ("annual_kwh", "daily_kwh", "count") if _scales_a_file(tables[key], name)]:
            raise InputError(
                f"{key}.{scaling[0]}: would scale the imports that were metered behind the existing PV, and not what "
                "the site uses; remove it, and give any further load a table of [loads]"
            )
    return keys[0] if keys else None


def unused_exports(members: Mapping[str, InputYears], net_load: str | None) -> list[Notice]:
    return [
        Notice(
            "exports-without-panels",
            "{table}: {name} also has exports, so its imports lack what own generation covered; give the panels that "
            "are there under [existing]",
            client="{name} shows exports too, so the site uses more than the imports that are taken as its demand.",
            table=key,
            name=each.summary["files"][0]["file"],
        )
        for key, each in members.items()
        if key != net_load and "export_kw" in each.each[0].series
    ]


def _is_net(key: str, table: Load, members: InputYears, *, has_pv: bool) -> bool:
    if table.net_of_pv and not has_pv:
        raise InputError(f"{key}.net_of_pv: needs the panels that the meter is behind, as a size under [existing]")
    if table.net_of_pv is not None or not (has_pv and table.file):
        return bool(table.net_of_pv)
    file = members.summary["files"][0]
    if file["metered"] == Metered.UNKNOWN:
        raise InputError(
            f"{key}.net_of_pv: the site has panels, and {file['file']} does not say what it measures; set this true "
            "if it is what the site buys, or false if it is all that the site uses"
        )
    return file["metered"] == Metered.IMPORTS


def _scales_a_file(table: Load, name: str) -> bool:
    return bool(table.file) and getattr(table, name) != Load.model_fields[name].default
