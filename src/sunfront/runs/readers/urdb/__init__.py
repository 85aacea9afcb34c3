"""A rate from OpenEI's Utility Rate Database (URDB), as the keys of `[tariff]`."""

from .rate import read_urdb

__all__ = ["read_urdb"]
