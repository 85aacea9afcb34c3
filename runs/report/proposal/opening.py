"""The first page: the recommendation, its large figures, the diagram, and the case for it in short."""

import math
from collections.abc import Iterator
from functools import partial

from ....models.timeseries import HOURS_PER_YEAR
from ....moo.options import as_number
from ....problems.components.equipment import Equipment
from ..drawings.diagram import Card, system_diagram
from .claims import years_simulated
from .content import Block, Chart, Highlight, Table
from .lead import Lead, Part
from .money import money_in_short
from .supply import reliability_in_short, supply_in_short
from .words import SPACE, compass_point, counted, energy, listed, number, percent, power, split_unit

MOST_HIGHLIGHTS = 4
MOST_CARDS_ON_A_SIDE = 5


def recommendation(lead: Lead) -> str:
    if not lead.pick:
        wanted = lead.run.record.report.get("recommend")
        what = f"the requirement “{wanted}”" if wanted else "the requirements"
        return f"None of the designs that were compared meets {what}, so no system is recommended."
    added = [_added(lead, part) for part in lead.parts if part.size > part.existing]
    kept = [_kept(lead, part) for part in lead.parts if part.existing]
    verb = f"On the assumptions of {lead.paper}, the rule picks" if lead.paper else "We recommend"
    if not added:
        return f"{verb} adding nothing: no system that was compared does better by the measure chosen."
    homes = f"for each of the {lead.keys.get('village.homes', '')} linked homes".replace("  ", " ")
    chosen = [_chosen(name, lead.metrics[name]) for name in lead.choices]
    clauses = [
        f"{verb} {'adding ' if kept else ''}{listed(added)}" + (f" to the existing {listed(kept)}" if kept else ""),
        homes if lead.is_village else "",
        f"with {listed(chosen)}" if chosen else "",
    ]
    return ", ".join(filter(None, clauses)) + "."


def _chosen(choice: str, option: str) -> str:
    what, unit = split_unit(choice)
    if math.isnan(as_number(option)):
        return f"“{option}” as the {what}"
    return f"{option}{'' if unit in ('', '°') else SPACE}{unit} as the {what}"


def _size(lead: Lead, part: Part, size: float) -> str:
    if part.what.counted:
        return f"{number(size, 7)}{SPACE}{part.what.counted.removesuffix('s' if size == 1 else '')}"
    is_sized = part.what.variable in lead.sizes
    return lead.words.amount(part.what.variable, round(size, 9 if is_sized else 1))


def _told_apart(lead: Lead, what: Equipment) -> str:
    """The first array has no name, so beside others it goes by the way that it faces."""
    mount, arrays = lead.inputs.get("pv", {}), [each for each in lead.parts if each.what.kind == "pv"]
    is_one_of_several = what.kind == "pv" and len(arrays) > 1 and mount.get("tracking") == "fixed"
    return what.name or (compass_point(mount["azimuth_deg"]) if is_one_of_several and mount.get("tilt_deg") else "")


def _added(lead: Lead, part: Part) -> str:
    phrase, name = (
        part.what.added.replace("{size}", _size(lead, part, part.size - part.existing)),
        _told_apart(lead, part.what),
    )
    return f"{phrase} ({name})" if name else phrase


def _kept(lead: Lead, part: Part) -> str:
    return part.what.kept.replace("{size}", _size(lead, part, part.existing))


def highlights(lead: Lead) -> list[Highlight]:
    """The investment and what comes of it, and then how well the system supplies the site."""
    of_supply = list(_supply_highlights(lead))
    of_money = list(_money_highlights(lead))[: MOST_HIGHLIGHTS - bool(of_supply)]
    return [*of_money, *of_supply][:MOST_HIGHLIGHTS]


def _money_highlights(lead: Lead) -> Iterator[Highlight]:
    words, metrics, each = lead.words, lead.metrics, " for each home" if lead.is_village else ""

    def large(amount: float, meaning: str) -> Highlight:
        if abs(amount) >= 1e7:
            return Highlight(number(amount / 1e6), f"million {words.currency}".strip(), meaning)
        return Highlight(words.sum(amount), words.currency, meaning)

    def per_kwh(name: str, meaning: str) -> Highlight:
        return Highlight(
            words.figure(name, metrics[name]), f"{words.currency}/kWh" if words.currency else "per kWh", meaning
        )

    if lead.investment is None:
        return
    yield large(lead.investment, f"to invest{each}" + (", before grants" if _has_grants(lead) else ""))
    has_gains = lead.sells or lead.saving is not None
    if lead.sells:
        yield per_kwh("required_tariff", "tariff needed to earn the owner's return")

    def in_cash(worth: float, gain: str, loss: str) -> Iterator[Highlight]:
        cash = worth - lead.cuts_avoided
        left = f", counting {words.money(lead.value_left)} of value left at the end" if lead.value_left >= 0.5 else ""
        yield large(abs(cash), f"{gain if cash >= 0 else loss} {lead.over_the_project}, discounted{left}")
        if lead.cuts_avoided >= 0.5:
            yield large(lead.cuts_avoided, "is the value put on avoided power cuts, which is no cash")

    if lead.statement is not None and has_gains:
        yield from in_cash(metrics["owner_npv"], "gain to the owner", "loss to the owner")
        if -1 < metrics.get("owner_irr", -1) < math.inf:
            rate = words.figure("owner_irr", metrics["owner_irr"])
            yield Highlight(rate, "%", "yearly return on the owner's own money")
    elif lead.saving is not None:
        yield from in_cash(lead.saving, "saved", "extra cost")
        if lead.investment and math.isfinite(years := metrics.get("payback_years", math.inf)):
            yield Highlight(number(years, 2), "years", "to pay back, discounted")
    else:
        yield large(metrics["npc"], f"total cost{each} {lead.over_the_project}, discounted")
        if math.isfinite(metrics.get("lcoe", math.inf)):
            yield per_kwh("lcoe", "cost of the energy supplied")


def _has_grants(lead: Lead) -> bool:
    return lead.statement is not None and bool(lead.statement["grants"].any())


def _supply_highlights(lead: Lead) -> Iterator[Highlight]:
    metrics, first = lead.metrics, lead.first_year
    if lead.can_go_dark:
        shares = {"when aged": metrics.get("aged_llp"), "when new": first.get("llp")}
        shares = {when: share for when, share in shares.items() if share is not None}
        for when in list(shares)[: 1 if lead.investment is not None else 2][::-1]:
            meaning = f"without full power {when}" + ("" if shares[when] else f", in {years_simulated(lead)}")
            yield Highlight(number(shares[when] * HOURS_PER_YEAR, 2), "hours a year", meaning)
        if "llp" in first:
            yield Highlight(percent(1 - first["llp"]).split()[0], "%", "of the time with full power when new")
    if "survival_probability" in first:
        cut = counted(lead.keys["outages.survive_hours"], "hours")
        yield Highlight(percent(first["survival_probability"]).split()[0], "%", f"chance to ride out a cut of {cut}")
    if lead.has_grid and "self_sufficiency" in first:
        yield Highlight(percent(first["self_sufficiency"]).split()[0], "%", "of demand met on site")
    if lead.has("battery") and math.isfinite(years := metrics.get("battery_life_years", math.inf)):
        yield Highlight(number(years, 2), "years", "until the battery is replaced")


def opening(lead: Lead) -> list[Block]:
    if not lead.pick:
        return []
    rule, several = lead.pick.rule, len(lead.run.record.cases) > 1
    within = ", within the study's limits" if lead.limits else ""
    why = f"Of {lead.designs_compared} designs, it has {lead.words.rule(rule)}{within}."
    if lead.case.space_size == 1:
        why = "The study gives this one design, and compares no others."
    if any(each.kind == "battery" for each in lead.on_offer) and not lead.has("battery"):
        why += " Designs with a battery were among them."
    texts = {
        "Case": f"{lead.case_in_words(lead.case)}, one of {len(lead.run.record.cases):,} studied." if several else "",
        "Why this one": why,
        "Money": money_in_short(lead),
        "Reliability": reliability_in_short(lead),
        "Energy": supply_in_short(lead),
    }
    diagram = [_diagram(lead)] if lead.parts else []
    return [*diagram, Table("", [], [[topic, text] for topic, text in texts.items() if text], is_prose=True)]


def _diagram(lead: Lead) -> Chart:
    cards = {part: _card(lead, part) for part in lead.parts}
    converter = next((card for card in cards.values() if card.kind == "converter"), None)
    supplies = {part: card for part, card in cards.items() if card is not converter}
    left = [card for part, card in supplies.items() if not converter or part.what.is_on_dc]
    right = [card for card in supplies.values() if card not in left]
    if lead.has_grid:
        hours = lead.inputs.get("outages", {}).get("grid_hours") if lead.has_cuts else None
        state = f"{number(hours / 365, 2)} hours a day" if hours is not None else "Connected"
        right.append(Card("grid", "Grid", state, is_new=False))
    if lead.is_village:
        watts = lead.keys.get("village.link_power_w")
        right.append(Card("grid", "Link to neighbours", "Shared" if watts is None else power(watts / 1000)))
    if lead.pick and (load_kwh := lead.pick.energy_kwh.get("load")):
        note = f"peak {power(lead.peak_kw)}" if lead.peak_kw else ""
        right.append(Card("load", "Demand", f"{energy(load_kwh / 365)} a day", note, is_new=False))
    title = "The system of the average home" if lead.is_village else "The system"
    return Chart(title, partial(system_diagram, _few(left), converter, _few(right)))


def _card(lead: Lead, part: Part) -> Card:
    what, is_new, note = part.what, part.size > part.existing, ""
    own = _told_apart(lead, what)
    if part.existing:
        note = f"{_short_size(lead, part, part.existing)} existing" if is_new else "existing"
    elif what.kind == "pv" and "pv_kwp" not in lead.sizes and "pv_kwp" in lead.metrics:
        note = f"{number(lead.metrics['pv_kwp'])}{SPACE}kWp"
    elif watts := lead.metrics.get(f"{what.kind}_converter_w"):
        note = f"converter {power(watts / 1000)}"
    name = f"{what.title.split()[0]}, {own}" if own else what.title
    return Card(what.symbol, name, _short_size(lead, part, part.size), note, is_new)


def _short_size(lead: Lead, part: Part, size: float) -> str:
    return counted(size, part.what.counted.split()[-1], 7) if part.what.counted else _size(lead, part, size)


def _few(cards: list[Card]) -> list[Card]:
    """Where a page has no room for all, the arrays share a card, then the generators, and then the other sources."""
    for kind, name, unit in (
        ("sun", "Solar panels", "arrays"),
        ("generator", "Generators", "units"),
        ("source", "Other sources", "kinds"),
    ):
        alike = [card for card in cards if card.kind == kind]
        if len(cards) > MOST_CARDS_ON_A_SIDE and len(alike) > 1:
            joined = Card(kind, name, counted(len(alike), unit), is_new=any(card.is_new for card in alike))
            cards = [joined, *(card for card in cards if card.kind != kind)]
    return cards
