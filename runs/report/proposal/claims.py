"""What the proposal's claims rest on: the years that were simulated, and the check."""

from collections.abc import Iterator

from .lead import Lead
from .words import counted, listed

_DRAWN = {"weather": "weather", "outages": "power cuts"}
"""Any other table that is drawn is a load."""


def weather_years(lead: Lead) -> int:
    return max(
        lead.inputs.get("weather", {}).get("years", 1),
        len(lead.inputs.get("pv", {}).get("files", ())),
        lead.inputs.get("pv", {}).get("years", 1),
    )


def years_simulated(lead: Lead) -> str:
    years = lead.first_year.get("years_simulated", 1)
    return "the one year simulated" if years == 1 else f"the {years:,.0f} years simulated"


def basis_of_reliability(lead: Lead) -> str:
    years, cuts = weather_years(lead), lead.inputs.get("outages", {})
    basis, worse = [f"{_years(years)} of weather"], ["a darker year"] if years == 1 and lead.has("pv") else []
    if lead.has_cuts:
        drawn = lead.check.get("fresh_draws", {}).get("outages", len(cuts.get("seeds", ())))
        recorded = len(cuts.get("files", ()))
        basis.append(f"{_years(drawn or recorded)} of {'drawn' if drawn else 'recorded'} power cuts")
        worse.append("a longer cut")
    outlook = " or ".join(worse or ["a worse year than these"])
    return f"This rests on {listed(basis)}; {outlook} can bring more time without power."


def check_in_words(lead: Lead) -> Iterator[str]:
    if not (lead.pick and lead.check):
        return
    drawn = {_DRAWN.get(key, "demand"): count for key, count in lead.check["fresh_draws"].items()}
    years = {what: "another year" if count == 1 else f"{count:,} other years" for what, count in drawn.items()}
    fresh = listed(f"{count} of {what}" for what, count in years.items())
    on = f", on {fresh} than it was sized on" if drawn else ""
    yield f"the design was then checked in steps of {counted(lead.check['step_minutes'], 'minutes')}{on}"
    yield "the figures here are the check's"


def _years(count: int) -> str:
    return "one year" if count == 1 else f"{count:,} years"
