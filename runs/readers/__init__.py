"""Weather, load, PV and price files as people have them, read onto the time axis of `models.timeseries`.

Each package imports only those before it: `parsing`, `times`, `tables`, `quantities`.
"""

from typing import TYPE_CHECKING

from ...moo.lazy import on_first_use

if TYPE_CHECKING:
    from .options import LoadOptions, PriceOptions, PvOptions, SeriesOptions, WeatherOptions
    from .prices import read_prices
    from .quantities.metering import Metered
    from .quantities.reading import Reading
    from .series import read_load, read_pv, read_series
    from .text import read_text
    from .weather import read_weather, read_wind

__all__ = [
    "LoadOptions",
    "Metered",
    "PriceOptions",
    "PvOptions",
    "Reading",
    "SeriesOptions",
    "WeatherOptions",
    "read_load",
    "read_prices",
    "read_pv",
    "read_series",
    "read_text",
    "read_weather",
    "read_wind",
]
__getattr__ = on_first_use(
    __name__,
    {
        **dict.fromkeys(("LoadOptions", "PriceOptions", "PvOptions", "SeriesOptions", "WeatherOptions"), ".options"),
        **dict.fromkeys(("read_load", "read_series", "read_pv"), ".series"),
        **dict.fromkeys(("read_weather", "read_wind"), ".weather"),
        "Metered": ".quantities.metering",
        "Reading": ".quantities.reading",
        "read_prices": ".prices",
        "read_text": ".text",
    },
)
