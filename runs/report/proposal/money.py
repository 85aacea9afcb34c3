"""What the design costs and saves, who pays for it, and its cash flow."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..drawings.charts import Series, bar_chart
from ..drawings.shapes import INK, MUTED, STORE
from .content import Block, Chart, Section, Table, Text
from .lead import Lead
from .words import counted, listed, number, percent

MOST_ITEMS = 8

_TYPES_OF_COST = {
    "capital": "Investment",
    "replacement": "Replacements",
    "om": "Upkeep",
    "fuel": "Fuel",
    "grid": "Electricity bills",
    "lost_load": "Cost of going without power",
    "salvage": "Less the value left at the end",
}
_ITEMS = {
    "System": "Fixed project costs",
    "Distribution": "Distribution network",
    "Connection": "Connections",
    "Link": "Link to neighbours",
}


def money_in_short(lead: Lead) -> str:
    words, metrics = lead.words, lead.metrics
    if lead.investment is None:
        return "The study gives no prices, so this proposal gives no costs."
    if lead.sells:
        tariff, rate = words.amount("required_tariff", metrics["required_tariff"]), lead.keys["finance.discount_rate"]
        needed = f"A tariff of {tariff} just earns the owner a return of {percent(rate, 3)}"
        if lead.has_price_to_sell_at:
            needed += f". At {words.price(lead.keys['customers.price_per_kwh'])} per kWh, {_owners_gain(lead)}"
        return " ".join([*(_first_year_changes(lead) if lead.costs_today else ()), f"{needed}."])
    if lead.saving is None:
        each = " for each home" if lead.is_village else ""
        total = f"All costs {lead.over_the_project} come to {words.money(metrics['npc'])}{each}, discounted to today"
        lcoe = metrics.get("lcoe", math.inf)
        total += f", or {words.amount('lcoe', lcoe)}." if math.isfinite(lcoe) else "."
        if lost := lead.by_system("lead_costs").get("design", {}).get("lost_load"):
            total += f" Of that, {words.money(lost)} is no payment, but the value put on going without power."
        return total
    if not lead.investment and not lead.saving:
        return (
            f"With nothing bought, all costs {lead.over_the_project} stay at {words.money(metrics['npc'])}, discounted."
        )
    cash = lead.saving - lead.cuts_avoided
    change = f"{words.money(abs(cash))} {'less' if cash >= 0 else 'more'}"
    text = f"{lead.over_the_project.capitalize()} the site pays {change} than with no project, discounted to today."
    if lead.value_left >= 0.5:
        text += f" That counts {words.money(lead.value_left)} for the value left in the equipment at the end."
    if lead.statement is not None:
        text += f" After {_funding(lead)}, {_owners_gain(lead)}."
    elif lead.investment and metrics.get("payback_years") == math.inf:
        text += " The savings do not repay the investment within the project."
    if abs(lead.cuts_avoided) >= 0.5:
        which = "avoided" if lead.cuts_avoided > 0 else "added"
        text += f" Beside that cash, the {which} power cuts are valued at {words.money(abs(lead.cuts_avoided))}."
    return " ".join([*_first_year_changes(lead), text])


def _owners_gain(lead: Lead) -> str:
    gain = lead.metrics["owner_npv"] - lead.cuts_avoided
    return f"the owner {'gains' if gain >= 0 else 'loses'} {lead.words.money(abs(gain))}"


def _funding(lead: Lead) -> str:
    names = {"grants": "grants", "loan": "the loan", "tax": "tax"}
    statement = lead.statement
    return (
        listed(
            words
            for name, words in names.items()
            if statement is not None and name in statement and (name != "grants" or statement[name].to_numpy().any())
        )
        or "funding"
    )


def _first_year_changes(lead: Lead) -> Iterator[str]:
    changes = []
    for name, what in (("bill", "the electricity bill"), ("fuel_l", "fuel use")):
        before, after = lead.today.get(name, 0), lead.first_year.get(name, 0)
        if lead.today and after < 0 < before:
            paid, earned = lead.words.money(before), lead.words.money(-after)
            changes.append(f"an electricity bill of {paid} turns into an income of {earned}")
        elif lead.today and abs(after - before) > 0.005 * abs(before):
            ends = [lead.words.amount(name, each).removesuffix(" a year") for each in (before, after)]
            changes.append(f"{what} {'falls' if after < before else 'rises'} from {ends[0]} to {ends[1]}")
    if changes:
        yield f"In the first year {', and '.join(changes)}."


def money_section(lead: Lead) -> Section | None:
    if lead.investment is None:
        return None
    tables = [table for table in (_investment(lead), _returns(lead)) if table.rows]
    blocks: list[Block] = [_lifetime_costs(lead), *(each._replace(is_half=len(tables) > 1) for each in tables)]
    blocks += _cash_flow(lead)
    if "forecast_bill_savings" in lead.first_year and lead.keys.get("dispatch.strategy") == "optimal":
        best, real = (lead.words.money(lead.first_year[name]) for name in ("bill_savings", "forecast_bill_savings"))
        text = "These savings assume a battery controller that knows the year ahead. One that plans on a daily forecast"
        blocks.append(Text(f"{text} saves {real} on the first year's bill, against {best}."))
    title = "What it costs" if lead.saving is None and not lead.costs_today else "What it costs and saves"
    return Section("money", title + (", for each home" if lead.is_village else ""), blocks)


def _lifetime_costs(lead: Lead) -> Table:
    by_component = lead.pick.costs.values() if lead.pick else ()
    design = {kind: sum(each.get(kind, 0) for each in by_component) for kind in _TYPES_OF_COST}
    today = lead.costs_today
    columns = {"Recommended": design}
    if today is not None:
        saving = {kind: today.get(kind, 0) - design[kind] for kind in design}
        columns = {"With no project": today, **columns, "Saving": saving}
    rows = [
        [label, *(lead.words.sum(each.get(kind, 0), 0) for each in columns.values())]
        for kind, label in _TYPES_OF_COST.items()
        if any(each.get(kind) for each in columns.values())
    ]
    rows.append(["Total", *(lead.words.sum(sum(each.values()), 0) for each in columns.values())])
    note = "Later payments count for less: each is discounted to its worth today."
    if lead.statement is not None:
        note += f" These are the project's costs, before {_funding(lead)}."
    if not math.isclose(sum(design.values()), lead.metrics["npc"], rel_tol=1e-6):
        note += f" These are of the first year simulated; the mean of all is {lead.words.money(lead.metrics['npc'])}."
    if today is not None:
        note += f" With no project, the site keeps {'what it has' if lead.case.floors else 'the grid alone'}."
    title = lead.words.in_currency(f"All costs {lead.over_the_project}")
    return Table(title, ["", *columns], rows, note, has_total=True, marked_column=None if today is None else 2)


def _investment(lead: Lead) -> Table:
    costs = lead.pick.costs if lead.pick else {}
    items = [(_item(lead, name), each["capital"]) for name, each in costs.items() if each.get("capital")]
    items.sort(key=lambda item: -item[1])
    if len(items) > MOST_ITEMS:
        items[MOST_ITEMS - 1 :] = [("Other parts", sum(amount for _, amount in items[MOST_ITEMS - 1 :]))]
    items += [("Total", lead.investment or 0)] if items else []
    rows = [[name, lead.words.sum(amount, 0)] for name, amount in items]
    return Table(lead.words.in_currency("The investment"), [], rows, has_total=True)


def _item(lead: Lead, component: str) -> str:
    return lead.title_of(component) or _ITEMS.get(component, component)


def _returns(lead: Lead) -> Table:
    words, metrics, statement, rows = lead.words, lead.metrics, lead.statement, []
    if statement is not None:
        start = statement.iloc[0]
        paid = {"Grants": "grants", "Loan": "loan", "Connection fees": "connection_fees"}
        rows += [[label, words.money(start[name])] for label, name in paid.items() if start.get(name, 0) > 0]
        rows.append(["The owner's own money", words.money(max(-start["cash_to_owner"], 0))])
        if "tax_credit" in statement and (credit := statement["tax_credit"].to_numpy().sum()):
            rows.append(["Tax credit, in today's money", words.money(credit)])
    names = ["required_tariff"] if lead.sells else []
    if statement is not None and (lead.sells or lead.saving is not None):
        names += ["owner_npv", "owner_irr", "min_dscr"]
    elif statement is not None:
        names.append("owner_npc")
    elif lead.saving is not None and lead.investment:
        names += [*(["bill_savings"] if lead.has_grid else []), "payback_years", "irr"]
    if lead.saving is None:
        names.append("lcoe")
    for name in names:
        value = (lead.first_year if name == "bill_savings" else metrics).get(name, math.nan)
        if name == "owner_npv" and lead.cuts_avoided:
            rows.append(["Owner's lifetime gain in cash", words.money(value - lead.cuts_avoided)])
            rows.append(["Value put on avoided power cuts", words.money(lead.cuts_avoided)])
        elif name == "payback_years" and value == math.inf:
            rows.append([words.label(name), "not within the project"])
        elif name == "min_dscr" and math.isfinite(value):
            rows.append([words.label(name), f"{number(value)} times"])
        elif math.isfinite(value) and (value > -1 or name not in ("irr", "owner_irr")):
            rows.append([words.label(name), words.amount(name, value)])
    if statement is None and lead.has("battery") and math.isfinite(life := metrics.get("battery_life_years", math.inf)):
        rows.append(["The first battery lasts", counted(life, "years", 2)])
    if share := lead.statement is None and not lead.has_grid and metrics.get("renewable_fraction"):
        rows.append([words.label("renewable_fraction"), percent(share)])
    return Table("Funding and return" if statement is not None else "Key figures", [], rows)


def _cash_flow(lead: Lead) -> list[Chart]:
    years = lead.table("lead_years")
    if lead.statement is not None:
        table, column, title = lead.statement, "cash_to_owner", "The owner's cash flow"
        labels, note = ("Cash in", "Cash out"), f"after {_funding(lead)}"
    elif years is None or "net" not in years or not years["net"].to_numpy().any():
        return []
    elif lead.today:
        table, column, title = years.set_index("year"), "net", "Cash flow"
        labels, note = ("Net saving", "Net outlay"), "against having no project"
    else:
        table, column, title = -years.set_index("year").filter(regex="net|discounted"), "net", "Costs year by year"
        labels, note = ("Costs", "Value left"), "for equipment, replacements and running"
    flow, total = (table[name].to_numpy(dtype=float) for name in (column, "cumulative_discounted"))
    colors = (MUTED, STORE) if labels[0] == "Costs" else (STORE, MUTED)
    bars = [Series(labels[0], colors[0], np.maximum(flow, 0)), Series(labels[1], colors[1], np.minimum(flow, 0))]
    line = Series("Running total, discounted", INK, total)
    axis = lead.words.in_currency("Today's money") + ", by year"
    note = f"Each bar is one year's cash, {note}; year 0 is the start. The line ends at {lead.words.money(total[-1])}."
    if labels[0] != "Costs" and lead.value_left >= 0.5:
        note += " The last bar includes the value left in the equipment."
    if labels[0] != "Costs" and total[0] < 0 < total[-1] - max(lead.value_left, 0):
        note += " Where it rises above zero for good, the investment has paid back."
    return [Chart(title, partial(bar_chart, [str(year) for year in table.index], axis, [bars], line, height=170), note)]
