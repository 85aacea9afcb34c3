"""The default prices of equipment, installed, in US dollars of about 2024. docs/defaults.md gives their sources."""

from .costs import BatteryCosts, GeneratorCosts, PowerCosts

CURRENCY_NAMES = ("usd", "$", "us$", "us dollars", "dollars")
"""The labels of `finance.currency` under which these, a paper's or an example's prices hold."""

PV = PowerCosts.parse({"capital_per_kw": 1440, "om_per_kw_year": 18})
WIND = PowerCosts.parse({"capital_per_kw": 6340, "om_per_kw_year": 36, "life_years": 20})
BATTERY = BatteryCosts.parse({"capital_per_kwh": 455})
CONVERTER = PowerCosts.parse({"capital_per_kw": 415, "life_years": 10})
GENERATOR = GeneratorCosts.parse({"capital_per_kw": 880, "om_per_kw_hour": 0.03, "fuel_per_l": 1.7})


def is_in_dollars(currency: str | None) -> bool:
    return currency is None or currency.strip().lower() in CURRENCY_NAMES
