"""The stages of a step in which the battery follows a plan.

A plan is only an aim: the load comes first, what would be spilled is stored, and every limit holds.
"""

from ...compiled import least, most, stage
from ...timeseries import Floats
from . import rows
from .buses import can_give, can_invert, can_take
from .system import Rules

TARGET, BEFORE_GENERATOR = range(2)


@stage
def read(state: Floats, plans: Floats, step: int, has_generator: bool) -> None:
    for lane in range(len(plans)):
        state[rows.TARGET + lane] = plans[lane, TARGET, step]
    for lane in range(len(plans) if has_generator else 0):
        state[rows.BEFORE_GENERATOR + lane] = plans[lane, BEFORE_GENERATOR, step]


@stage
def _to_target(state: Floats, lane: int, rules: Rules) -> float:
    """What the battery would take to reach its target. Negative is a discharge."""
    change = state[rows.TARGET + lane] - state[rows.HELD + lane]
    return most(change, change * (1 / rules.round_trip))


@stage
def _charge_at(state: Floats, lane: int, rules: Rules, traded_kw: float) -> float:
    """What the battery takes if the grid gives this much, as far as the converter allows."""
    plant, lacking, converter_kw = rules.plant, state[rows.NET_LOAD + lane] - traded_kw, state[rows.CONVERTER + lane]
    inverted = least(lacking, converter_kw) * (1 / plant.inverter_efficiency)
    rectified = least(-lacking * plant.rectifier_efficiency, converter_kw * plant.rectifier_ratio)
    return state[rows.DC_PV + lane] + (-inverted if lacking > 0 else rectified)


@stage
def ask_generators(state: Floats, lanes: int, rules: Rules, import_limit_kw: float) -> None:
    """Show the generators a load that lacks just what the plan leaves to them. `restore_load` undoes it."""
    plant = rules.plant
    for lane in range(lanes):
        pv, may_give = state[rows.DC_PV + lane], can_give(state, lane)
        spare = pv - least(most(_to_target(state, lane, rules), -may_give), can_take(state, lane, rules))
        spare = most(spare, -state[rows.CONVERTER + lane] * plant.rectifier_ratio)
        given = least(can_invert(state, lane, rules, spare), spare * (1 / plant.rectifier_efficiency))
        lacking = state[rows.NET_LOAD + lane] - given - least(state[rows.BEFORE_GENERATOR + lane], import_limit_kw)
        state[rows.TRUE_LOAD + lane] = state[rows.NET_LOAD + lane]
        shown = most(lacking, 0.0) + can_invert(state, lane, rules, pv + may_give)
        state[rows.NET_LOAD + lane] = state[rows.SHOWN_LOAD + lane] = shown


@stage
def restore_load(state: Floats, lanes: int) -> None:
    for lane in range(lanes):
        output = state[rows.SHOWN_LOAD + lane] - state[rows.NET_LOAD + lane]
        state[rows.NET_LOAD + lane] = state[rows.TRUE_LOAD + lane] - output


@stage
def _beyond_rounding(kw: float, rules: Rules) -> float:
    """A target that just meets the load must not leave a speck to buy or sell."""
    return kw if abs(kw) > rules.tiny_kw else 0.0


@stage
def follow(state: Floats, lanes: int, rules: Rules, import_limit_kw: float, export_limit_kw: float) -> None:
    plant = rules.plant
    from_battery_kw = export_limit_kw if plant.battery_exports else 0.0
    for lane in range(lanes):
        net_load = state[rows.NET_LOAD + lane]
        charge = least(_to_target(state, lane, rules), _charge_at(state, lane, rules, import_limit_kw))
        charge = most(charge, _charge_at(state, lane, rules, -export_limit_kw))
        charge = most(charge, least(_charge_at(state, lane, rules, -from_battery_kw), 0.0))
        charge = least(most(charge, -can_give(state, lane)), can_take(state, lane, rules))
        spare = state[rows.DC_PV + lane] - charge
        on_offer = most(spare, 0.0) * plant.inverter_efficiency
        inverted = least(least(on_offer, state[rows.CONVERTER + lane]), most(net_load + export_limit_kw, 0.0))
        net_load += most(-spare, 0.0) * (1 / plant.rectifier_efficiency) - inverted
        state[rows.NET_LOAD + lane] = _beyond_rounding(net_load, rules)
        state[rows.DC_SPARE + lane] = _beyond_rounding((on_offer - inverted) * (1 / plant.inverter_efficiency), rules)
        state[rows.CHARGING + lane] = most(charge, 0.0)
        state[rows.DISCHARGED + lane] += most(-charge, 0.0)
        held = state[rows.HELD + lane] + least(charge, charge * rules.round_trip)
        state[rows.HELD + lane] = least(held, state[rows.FULL + lane])
