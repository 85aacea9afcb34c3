"""The further arrays of `[arrays]`: what each takes from `[pv]`, and its yield."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...moo.errors import InputError
from ...problems.year import yield_of
from ..readers.options import PvOptions
from .input_years import InputYear, InputYears
from .weather_and_pv import MODULE_KEYS, MOUNT_KEYS

_OF_A_MODEL = MOUNT_KEYS | MODULE_KEYS


def over_pv(pv: Mapping[str, Any], own: Any) -> Any:
    """An array's keys, with those of `[pv]` that it leaves out and that go with its own source of yield."""
    if not isinstance(own, Mapping) or "profile" in own:
        return own
    shared = set(_OF_A_MODEL) if own.keys() & _OF_A_MODEL else {"profile", *PvOptions.model_fields, *_OF_A_MODEL}
    if own.get("tracking", "fixed") != "fixed":
        shared -= {"tilt_deg", "azimuth_deg"}
    if own.keys() & {"tilt_deg", "azimuth_deg"}:
        shared -= {"tracking"}
    return {**{key: value for key, value in pv.items() if key in shared}, **own}


def array_members(name: str, of_pv: Callable[[], InputYears]) -> InputYears:
    """What `of_pv` gives for `[pv]`, with this array's name in its series and in every message."""

    def renamed(text: str) -> str:
        return re.sub(r"(?<![\w/\\.-])pv\.(?!csv\b)(?=[a-z_]{4})", f"arrays.{name}.", text)

    try:
        members = of_pv()
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    years = [
        InputYear(each.label, {yield_of(name): each.series[yield_of("")]}) if each.series else each
        for each in members.each
    ]
    return replace(members, each=years, warnings=[each.renamed("pv", f"arrays.{name}") for each in members.warnings])
