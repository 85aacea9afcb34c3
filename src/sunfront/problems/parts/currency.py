"""Default prices, the papers' and the examples' are in US dollars. docs/defaults.md gives their sources."""

_DOLLARS = ("usd", "$", "us$", "us dollars", "dollars")


def is_in_dollars(currency: str | None) -> bool:
    return currency is None or currency.strip().lower() in _DOLLARS
