"""Grid-connected PV with no storage (Attia): within each period the array and the load cancel, and the grid takes or
gives the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..supply.pv import dc_kw_per_kwp
from ..timeseries import Floats


class Periods(NamedTuple):
    """The spans within which energy is netted, such as months or hours."""

    load_kwh: Floats
    module_kwh: Floats
    """What one module delivers."""
    month: NDArray[np.int64]
    """From 0."""

    def monthly(self, kwh: Floats) -> Floats:
        return np.bincount(self.month, kwh, minlength=12).astype(float)


class Exchange:
    """Eq. 18 to 23 for any number of modules, in a time that hardly grows with the number of periods.

    A period turns from buying to selling at one number of modules. In that order, the selling periods are the first
    few, and running sums give their energy.
    """

    def __init__(self, periods: Periods) -> None:
        self._months = []
        for month in range(12):
            load_kwh, module_kwh = (kwh[periods.month == month] for kwh in periods[:2])
            turns_at = np.divide(load_kwh, module_kwh, out=np.full(len(load_kwh), np.inf), where=module_kwh > 0)
            order = np.argsort(turns_at)
            energies = np.stack([load_kwh[order], module_kwh[order]])
            selling = np.pad(energies.cumsum(axis=1), ((0, 0), (1, 0)))
            buying = np.pad(energies[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
            self._months.append((turns_at[order], selling, buying))

    def monthly_kwh(self, modules: Floats) -> tuple[Floats, Floats]:
        """Imports and exports, each with a row per month and a column per design."""
        imports, exports = np.empty((2, 12, len(modules)))
        for month, (turns_at, selling, buying) in enumerate(self._months):
            turned = np.searchsorted(turns_at, modules, side="right")
            imports[month] = buying[0, turned] - modules * buying[1, turned]
            exports[month] = modules * selling[1, turned] - selling[0, turned]
        return np.maximum(imports, 0.0), np.maximum(exports, 0.0)


def linear_kw_per_kwp(poa_w_m2: Floats, temp_air_c: Floats, noct_c: float, power_coefficient_per_c: float) -> Floats:
    """Eq. 1 and 3: the efficiency falls with the air's temperature, and with nine tenths of the cells' rise at NOCT."""
    cell_c = temp_air_c + 0.9 * (noct_c - 20) * poa_w_m2 / 800
    return dc_kw_per_kwp(poa_w_m2, cell_c, power_coefficient_per_c, derating=1.0)
