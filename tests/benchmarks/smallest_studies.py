"""Whether the default picks of the smallest studies keep their rules in the plain twins.

python tests/benchmarks/smallest_studies.py WEATHER_FILE [LATITUDE LONGITUDE UTC_OFFSET_HOURS]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from smallest import STUDIES, beside_the_twins

file, *site = sys.argv[1:]
place = dict(zip(("latitude", "longitude", "utc_offset_hours"), map(float, site), strict=False))
for name, study in STUDIES.items():
    warned, picks = beside_the_twins(study | {"weather": {"file": Path(file).resolve(), **place}})
    print(f"{name}, with {len(warned)} warning(s): {[each[:40] for each in warned]}")
    print(picks.to_string(index=False), end="\n\n", flush=True)
