"""A study.toml that an earlier release stored in a run folder, brought up to today's keys.

It keeps the assumptions with which it was run. No other code knows what a key meant before.
"""

import zlib
from pathlib import Path

from .dotted_keys import Values, get_key, with_key

_STORED_BY_0_1 = b"# The study as it was run. Ranges that were derived from the load are in run.json."


def migrated(file: Path, values: Values) -> Values:
    return from_0_1(values) if file.read_bytes().startswith(_STORED_BY_0_1) else values


def from_0_1(values: Values) -> Values:
    loads = {f"loads.{name}": table for name, table in values.get("loads", {}).items()}
    for place, (key, table) in enumerate(loads.items(), start=1):
        if "seed" in table:  # the name entered the seed, where the place does now
            apart = zlib.crc32(key.removeprefix("loads.").encode()) - place
            values = with_key(values, f"{key}.seed", table["seed"] + (apart << 64))
    for key in ("load", *loads) if "existing" in values else ():
        if get_key(values, f"{key}.file"):  # every file was taken as all that the site uses
            values = with_key(values, f"{key}.net_of_pv", False)
    return values
