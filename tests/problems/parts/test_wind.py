import sys

import numpy as np
import pytest

from sunfront.models.supply.turbines import named_turbine
from sunfront.models.timeseries import Site
from sunfront.moo.errors import InputError
from sunfront.problems.components.wind import Wind
from sunfront.problems.year import Year


def output_kw(keys, speeds_m_s, measured_at_m):
    year = Year(wind_speed_m_s=np.resize(speeds_m_s, 8760), site=Site(0, 0, 0, wind_height_m=measured_at_m))
    return Wind.parse({**keys, "air_density_kg_m3": 1.225}).output_kw(year)[: len(speeds_m_s)]


def test_the_built_in_turbine_furls_and_goes_on():
    assert output_kw({}, [20, 20.5, 25, 40], 30) == pytest.approx([11.989, 11.495, 11.495, 11.495])
    assert Wind.parse({}).rating_kw == 10


@pytest.mark.parametrize(
    ("name", "rated_kw", "hub_m", "kw"),
    [
        ("Bergey_8.9kW", 8.9, 30, {0.5: 0, 10: 6.856, 30: 11.495}),
        ("doe_ge_1.5mw_77", 1500, 80, {24: 1499, 26: 0}),
        ("NREL_8.3MW", 8300, 130, {25: 8300, 26: 0}),
    ],
)
def test_a_named_turbine_has_its_curve_rating_and_tower(name, rated_kw, hub_m, kw):
    pytest.importorskip("turbine_models")
    assert output_kw({"turbine": name}, list(kw), hub_m) == pytest.approx(list(kw.values()))
    assert output_kw({"turbine": name, "hub_height_m": 55}, list(kw), 55) == pytest.approx(list(kw.values()))
    assert Wind.parse({"turbine": name}).rating_kw == rated_kw


def test_every_turbine_on_offer_has_a_curve_that_fits_its_rating():
    pytest.importorskip("turbine_models")
    with pytest.raises(InputError, match=r"wind\.turbine: there is no turbine 'Bergey'; choose from") as error:
        Wind.parse({"turbine": "Bergey"}, "wind")
    names = str(error.value).partition("choose from ")[2].split(", ")
    assert len(names) > 60
    for turbine in map(named_turbine, names):
        Wind.parse({"power_curve": turbine.curve, "rated_kw": turbine.rated_kw})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"turbine": "GE_1.5MW", "power_curve": [(3, 0), (12, 9)]}, "turbine or power_curve, not both"),
        ({"turbine": "NREL_3MW"}, "no tower; give hub_height_m"),
    ],
)
def test_bad_turbines_are_named(keys, message):
    pytest.importorskip("turbine_models")
    with pytest.raises(InputError, match=message):
        Wind.parse(keys)


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "turbine_models.parser", None)
    with pytest.raises(InputError, match="needs the package turbine-models"):
        Wind.parse({"turbine": "any"})
