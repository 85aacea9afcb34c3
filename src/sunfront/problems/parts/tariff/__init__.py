"""The `[tariff]` table that grid-connected problems share. `Tariff.meter(year)` gives the meter that makes bills."""

from .table import BUYING_KEYS, FILE_KEYS, KEYS_BESIDE_A_RATE, Tariff
from .times import Listed

__all__ = ["BUYING_KEYS", "FILE_KEYS", "KEYS_BESIDE_A_RATE", "Listed", "Tariff"]
