"""The measures of lost load that several problems have."""

from ...moo.columns import Column

OUTAGE_METRICS = {
    "llp": Column("LLP", "fraction", "Loss of load probability: the share of steps with any unmet load."),
    "outages_per_week": Column("Outages", "1/week", "Unbroken series of steps with unmet load."),
    "longest_outage_hours": Column("Longest outage", "h", "The longest of those series."),
}
