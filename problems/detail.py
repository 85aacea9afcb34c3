"""What one design does, step by step and year by year."""

from dataclasses import dataclass

import pandas as pd

SOURCES = {
    "pv_kw": "PV",
    "wind_kw": "Wind",
    "generator_kw": "Generator",
    "discharge_kw": "From battery",
    "import_kw": "Import",
    "unmet_kw": "Unmet",
}
USES = {
    "load_kw": "Load",
    "charge_kw": "To battery",
    "export_kw": "Export",
    "excess_kw": "Excess",
    "loss_kw": "Converter loss",
}


@dataclass(frozen=True)
class Detail:
    series: pd.DataFrame
    """On the year's axis: those of SOURCES and USES that the system has, which balance at every step, then `soc`
    (the state of charge at the step's end) and any others."""
    costs: pd.DataFrame | None = None
    """Present costs, with a row per component and a column per type of cost. They add up to the net present cost."""
    cash_flow: pd.DataFrame | None = None
    """Indexed by `year` from 0: a column per type of cash flow, income positive, then `net`, `discounted` and
    `cumulative_discounted`."""
