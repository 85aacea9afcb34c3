"""A stand-alone solar home system (Narayan et al. 2019)."""

from .problem import SolarHomeSystem

__all__ = ["SolarHomeSystem"]
