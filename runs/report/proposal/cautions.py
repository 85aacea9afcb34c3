"""The run's warnings about the recommended design, for a client. The appendix has them all as they were given."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ....moo.picking.aged import PREFIX
from .lead import Lead
from .words import capital, clipped, key_in_words, listed, small

MOST_CAUTIONS = 6
LONGEST_CAUTION = 260

_FORESIGHT_TO_IGNORE = 0.02
"""Of the saving on the bill."""
_DEFAULT_PRICES = re.compile(r"the study gives no (.*), so default prices are used")
_PRICED = {"pv": "solar panels", "wind": "wind turbines", "tariff": "electricity"}
_EDGE = re.compile(r"(\w+) = [\d.e+-]+ is (?:on|near) the (upper|lower) edge")
_PAST_ITS_LIFE = re.compile(r"existing\.age_years: the (\w+).* is past its life")
_OF_A_FILE = re.compile(r"(?i)(?:\w:)?[^:]+\.(?:csv|tsv|txt|dat|epw|tm2|srw|json|xml|xls[xm]?|ods|zip|gz): ")
_AGEING = " as the system ages; where = "
_HARMLESS = ("a short search beyond gains little or nothing", "only whole years are used")
_OF_THE_BATTERY = ("the battery", "the lead-acid battery")
_REWORDED = {
    "without the default ": "A design outside the study's usual limits would do better by the measure chosen.",
    "the search stopped short": "The search stopped before it reached the best design.",
    "pv.derating is left at 1": "Nothing is taken off the solar yield for dirt, shade or wiring; about 14 % is usual.",
    "the lead-acid battery is calibrated": "The battery's life is that of a research paper's model, not of a product.",
    "tiers 4 and 5 use only": "The modelled home uses only a quarter of its energy after dark. A real one may need a "
    "far larger battery.",
    "the battery's round trip of": "The battery's efficiency leaves out the losses of its inverter.",
    "the study gives no customers.price_per_kwh": "No tariff has been set, so the owner's return is not assessed.",
    "with [customers], owner_npv": "The owner's gain and the tariff count all the sales, and nothing for the equipment "
    "that is there already.",
    "off the grid, ": "",
    "with no [customers] and no bill": "The owner has no income from the system with which to repay the loan.",
    'dispatch.strategy = "optimal" is not exact': "The battery is planned on simpler prices than the real ones, on "
    "which it is billed. A better plan may exist.",
    "choose.": "The options differ in what the site would cost with no project, and each saving is against its own.",
    "the study gives no sensitivity.battery": "",
}
"""By how a warning begins. One with no text is about something that the proposal does not show."""


def first_page_cautions(lead: Lead) -> list[str]:
    """Those that bear on whether to trust the recommendation at all."""
    lines = [*_default_prices(lead), *_broken_when_aged(lead), *_worn_out(lead), *_loan_not_covered(lead)]
    lines += _needs_foresight(lead)
    if lead.pick and lead.flexible_loads:
        lines.append(
            f"The figures assume a controller that moves the {listed(lead.flexible_loads)} to sunny or cheap hours, "
            "with the project or without it. Its price is not included."
        )
    if not lead.case.exact:
        lines.append(f"Not every design was tried, so a {'better' if lead.pick else 'suitable'} one may exist.")
    return lines


def further_cautions(lead: Lead) -> list[str]:
    """Those about the design come before those about the files."""
    warnings = sorted(filter(_is_further, _own_warnings(lead)), key=lambda text: bool(_OF_A_FILE.match(text)))
    lines = [_in_words(lead, text) for text in warnings]
    if failed := sum(case.error is not None for case in lead.run.record.cases):
        lines.insert(0, f"{failed:,} of the study's {len(lead.run.record.cases):,} cases could not be computed.")
    lines = list(dict.fromkeys(filter(None, lines)))
    if len(lines) > MOST_CAUTIONS:
        lines[MOST_CAUTIONS - 1 :] = [f"The engineer's appendix has {len(lines) - MOST_CAUTIONS + 1} more warnings."]
    return lines


def _is_further(warning: str) -> bool:
    is_on_the_first_page = _DEFAULT_PRICES.search(warning) or _PAST_ITS_LIFE.match(warning) or _AGEING in warning
    return not is_on_the_first_page and not any(each in warning for each in _HARMLESS)


def _own_warnings(lead: Lead) -> Iterator[str]:
    """Without those that are only about other picks, and without the names of rules that begin the rest."""
    labels = sorted((each.rule.label for each in lead.case.picks), key=len, reverse=True)
    label = "|".join(map(re.escape, labels))
    for warning in lead.case.warnings:
        text = _for_the_options_chosen(lead, warning)
        if not text or (lead.pick and not lead.has("battery") and text.startswith(_OF_THE_BATTERY)):
            continue
        about = re.match(rf"(?:(?:{label})(?:, | and )?)+: ", text)
        if not about:
            yield text
        elif lead.pick and lead.pick.rule.label in re.findall(label, about[0]):
            yield text[about.end() :]


def _for_the_options_chosen(lead: Lead, warning: str) -> str | None:
    """A warning may begin with the options that it is about, as in `with product = Gel or AGM: `."""
    about, _, text = warning.partition(": ")
    named = [name for name in lead.choices if about.startswith("with ") and f"{name} = " in about]
    if not (named and lead.pick):
        return warning
    if re.search(r" and \d+ more$", about):
        return warning  # they are not all named
    return text if all(lead.metrics[name] in about for name in named) else None


def _default_prices(lead: Lead) -> Iterator[str]:
    items: dict[str, None] = {}
    for found in filter(None, map(_DEFAULT_PRICES.search, lead.case.warnings)):
        for key in found[1].split(", "):
            table, _, price = key.removeprefix("costs.").partition(".")
            part = "upkeep of the " if "om_" in price else "replacement of the " if "replacement" in price else ""
            items[part + _PRICED.get(table, table)] = None
    if items:
        yield f"These prices are the software's defaults, not quotations: {listed(items)}. Confirm them before you buy."


def _broken_when_aged(lead: Lead) -> Iterator[str]:
    words = replace(lead.words, not_aged="")
    for each in lead.pick.rule.conditions if lead.pick else ():
        aged = lead.metrics.get(PREFIX + each.column)
        if aged is not None and not each.allows(aged):
            limit, reached = (words.amount(each.column, value) for value in (each.value, aged))
            label = small(words.label(each.column))
            yield f"The design keeps its limit of {limit} only at first: {label} reaches {reached} as it ages."


def _worn_out(lead: Lead) -> Iterator[str]:
    for found in filter(None, map(_PAST_ITS_LIFE.match, _own_warnings(lead))):
        name = _PRICED.get(found[1].lower(), found[1].lower())
        yield (
            f"The existing {name} must be replaced at once, with the project or without it. "
            "That cost counts among the first year's replacements, and is not part of the investment."
        )


def _loan_not_covered(lead: Lead) -> Iterator[str]:
    statement = lead.statement
    if statement is None or "dscr" not in statement or not (lead.sells or lead.saving is not None):
        return
    if years := [str(year) for year in statement.loc[statement["dscr"] < 1].index]:
        when = f"{len(years)} of the years" if len(years) > 3 else f"year{'s' if years[1:] else ''} {listed(years)}"
        yield f"In {when} the project's cash falls short of the loan's payments, and the owner must make up the rest."


def _needs_foresight(lead: Lead) -> Iterator[str]:
    best, real = (lead.first_year.get(name) for name in ("bill_savings", "forecast_bill_savings"))
    if lead.keys.get("dispatch.strategy") != "optimal" or best is None or real is None:
        return
    if best - real > _FORESIGHT_TO_IGNORE * abs(best):
        yield (
            "The savings assume a battery controller that knows the year ahead. One that plans on a daily forecast "
            f"saves {lead.words.money(best - real)} less in the first year."
        )


def _in_words(lead: Lead, warning: str) -> str:
    """What the warning finds, without its advice on keys, which follows a semicolon."""
    words = lead.words
    if edges := [(name, edge) for name, edge in _EDGE.findall(warning) if name in lead.metrics]:
        sizes = listed(f"{small(words.label(name))} ({words.amount(name, lead.metrics[name])})" for name, _ in edges)
        beyond = " or ".join(dict.fromkeys("larger" if edge == "upper" else "smaller" for _, edge in edges))
        outlook = "does" if "a short search beyond finds" in warning else "may do"
        return f"The study's range of sizes ends at or near this design's {sizes}. A {beyond} size {outlook} better."
    if (known := next((start for start in _REWORDED if warning.startswith(start)), None)) is not None:
        return _REWORDED[known]

    def word(found: re.Match[str]) -> str:
        name = found[0]
        if name in words.columns and ("_" in name or name in ("llp", "npc", "npv", "irr", "lcoe")):
            return small(words.label(name))
        return key_in_words(name) if name in lead.keys or name.partition(".")[0] in tables else name

    tables = {key.partition(".")[0] for key in lead.keys}
    finding = re.sub(r"^(tariff|load|weather|outages): | \(line \d+\)", "", warning.partition("; ")[0])
    file = found[0] if (found := _OF_A_FILE.match(finding)) else ""
    finding = re.sub(r"[a-z]\w*(?:\.[a-z]\w*)*", word, finding.removeprefix(file))
    return clipped(f"In {file}{finding}" if file else capital(finding), LONGEST_CAUTION).rstrip(".") + "."
