"""The biogas system one step at a time, as the paper tells it."""


def plant_kw(load, pv, rated, min_load):
    wanted = load - pv
    if wanted < min_load * rated:
        return 0.0
    return min(wanted, rated)


def balance(load_days, pv_days, rated, min_load):
    """The year's surplus and deficit, and the worst day's deficit."""
    surplus, deficits = 0.0, []
    for loads, pvs in zip(load_days, pv_days, strict=True):
        hours, deficit = 24 / len(loads), 0.0
        for load, pv in zip(loads, pvs, strict=True):
            if pv > load:
                surplus += (pv - load) * hours
            else:
                deficit += (load - pv - plant_kw(load, pv, rated, min_load)) * hours
        deficits.append(deficit)
    return surplus, sum(deficits), max(deficits)


def operate(loads, pvs, hours, rated, min_load, capacity, battery, reserve_soc):
    """The generated, charged, discharged and unmet kWh, and the hours with unmet load."""
    stored, limit = capacity * battery.initial_soc, capacity * battery.max_c_rate
    generated = charged = discharged = unmet = unmet_hours = 0.0
    for load, pv in zip(loads, pvs, strict=True):
        if pv >= load:
            charge = min(pv - load, limit, (capacity - stored) / battery.charge_efficiency / hours)
            stored += charge * hours * battery.charge_efficiency
            charged += charge * hours
            continue
        need, plant = load - pv, plant_kw(load, pv, rated, min_load)
        usable, spare = (
            min(limit, max(stored - soc * capacity, 0) * battery.discharge_efficiency / hours)
            for soc in (battery.min_soc, max(reserve_soc, battery.min_soc))
        )
        if spare >= need:
            plant = 0.0
        elif plant > 0:
            plant = min(rated, max(need - spare, min_load * rated))
        discharge = min(need - plant, usable)
        stored -= discharge * hours / battery.discharge_efficiency
        generated += plant * hours
        discharged += discharge * hours
        if need - plant - discharge > 1e-9:
            unmet += (need - plant - discharge) * hours
            unmet_hours += hours
    return generated, charged, discharged, unmet, unmet_hours
