"""One design's bill by month."""

import pandas as pd

from ...models.money.registers import max_by
from ...models.money.tariff import Meter


def monthly_bill(meter: Meter, series: pd.DataFrame) -> pd.DataFrame:
    """Indexed by `month` from 1, from a design's `Detail.series`."""
    import_kw = series["import_kw"].to_numpy(copy=True)
    bill = meter.bill(meter.read(import_kw, series["export_kw"].to_numpy()))
    columns = {
        "energy_charges": bill.energy + bill.sales,
        "demand_charges": bill.demand,
        "fixed_charges": bill.fixed,
        "sales": bill.sales,
        "bill": bill.energy + bill.demand + bill.fixed,
        "peak_import_kw": max_by(import_kw[:, None], meter.rates.month, 12),
    }
    return pd.DataFrame({name: each[:, 0] for name, each in columns.items()}, pd.RangeIndex(1, 13, name="month"))
