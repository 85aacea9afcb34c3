"""Stand-alone PV and storage beside a biogas plant (Lai and McCulloch)."""

from .problem import Biogas

__all__ = ["Biogas"]
