"""Where a load was metered: at the grid, behind the site's own generation, or as all that the site used."""

from enum import StrEnum
from itertools import combinations, permutations

import numpy as np

from ..parsing import vocabulary as word
from ..parsing.vocabulary import says
from .channel_relations import MOST_COMPARED, Flows
from .channels import Channel


class Metered(StrEnum):
    IMPORTS = "imports"
    """What came from the grid, and so net of any PV."""
    CONSUMPTION = "consumption"
    """All that the site used, whatever supplied it."""
    UNKNOWN = "unknown"


def metered_as(chosen: list[Channel], filled: list[Channel], exports: list[Channel], flows: Flows) -> Metered:
    """What the names of the `chosen` channels, and the channels beside them, show."""
    if any(says(each.name, f"{word.EXPORT}|{word.SOLAR}") for each in chosen):
        return Metered.UNKNOWN
    if all(says(each.name, word.FROM_THE_GRID) for each in chosen):
        return Metered.IMPORTS
    others = [each for each in filled if each not in chosen + exports and word.is_a_flow(each.name)]
    if len(chosen) == 1 and closes_the_balance(chosen[0], others, exports, flows):
        return Metered.CONSUMPTION
    generation = [each for each in others if says(each.name, word.PV) and not says(each.name, word.BESIDE_PV)]
    imports = [each for each in others if says(each.name, word.FROM_THE_GRID)]
    if (generation or (imports and exports)) and all(word.is_consumption(each.name) for each in chosen):
        # Some utilities call imports and exports so. But a site's use does not stop whenever the sun shines.
        stops = any(_stops_during(chosen, each, flows) for each in (generation + exports)[:MOST_COMPARED])
        if not stops:
            return Metered.CONSUMPTION
    return Metered.IMPORTS if exports else Metered.UNKNOWN


def closes_the_balance(channel: Channel, others: list[Channel], exports: list[Channel], flows: Flows) -> bool:
    """Whether it is production + imports − exports, in whichever language the first two are named."""
    sources = [each for each in others if each is not channel][:MOST_COMPARED]
    return any(flows.balance((channel, out), pair) for out in exports[:3] for pair in combinations(sources, 2))


def is_metered_output(output: Channel, channels: list[Channel], flows: Flows) -> bool:
    """Whether consumption = `output` + imports − exports, which holds only on the AC side."""
    others = [each for each in channels if each is not output and word.is_a_flow(each.name)][:MOST_COMPARED]
    exports = [each for each in others if says(each.name, word.EXPORT)][:3]
    pairs = list(permutations([each for each in others if each not in exports], 2))
    return any(flows.balance((used, out), (output, bought)) for out in exports for used, bought in pairs)


def _stops_during(chosen: list[Channel], other: Channel, flows: Flows) -> bool:
    running = flows[other].moments[np.abs(flows[other].kwh) > 0]
    idle = [np.isin(running, flows[each].moments[flows[each].kwh <= 0]) for each in chosen]
    return bool(np.count_nonzero(np.all(idle, axis=0)) > len(running) / 3)
