"""Grid-connected PV with a service level (Attia)."""

from .problem import GridPv

__all__ = ["GridPv"]
