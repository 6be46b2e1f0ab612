"""A and B of a reverse osmosis element follow from its datasheet."""

from functools import partial
from math import log

import pyomo.environ as pyo
import pytest

import pro_flowsheet as pro
from pro_flowsheet.errors import InputError
from pro_flowsheet.model.properties import SOLUTIONS
from pro_flowsheet.model.properties.package import SalineParameterBlock
from pro_flowsheet.model.unit_models.rating import Rating, rated_permeabilities
from pro_flowsheet.plant.case.catalogue import catalogue
from pro_flowsheet.plant.flowsheets import Plant
from tests.unit_models.rigs import BAR, BARE, VANT_HOFF, solved, vessel
from tests.unit_models.ro_reference import integrate

DAY = 86400
#: Area in m2, permeate in m3/d, rejection, ppm of NaCl, bar and recovery.
SHEETS = {
    "hsro_4040_ff": (8.4, 7.2, 0.995, 2000, 10.3, 0.15),
    "sw30hrle_400": (37, 28.4, 0.998, 32000, 55, 0.08),
    "sw30hrle_4040": (7.9, 6.1, 0.9975, 32000, 55, 0.08),
    "sw30hr_380": (35.3, 26.4, 0.997, 32000, 55.2, 0.08),
    "sw30hrle_440": (40.9, 30.2, 0.998, 32000, 55.2, 0.08),
    "sw30xfr_400_34": (37.2, 28.4, 0.998, 32000, 55.2, 0.08),
    "sw30xhr_400": (37.2, 22.7, 0.9982, 32000, 55.2, 0.08),
    "sw30xhr_440": (40.9, 25.0, 0.9982, 32000, 55.2, 0.08),
    "sw30xle_400": (37.2, 34.1, 0.998, 32000, 55.2, 0.08),
}
SPACER = {"height": 0.71e-3, "porosity": 0.88}
RATING = Rating(28.4 / DAY, 0.998, 0.032, 55 * BAR, 0.08, 298.15)


def rated(element, model="ideal_nacl"):
    """The A and B that a plant gives its pass."""
    changes = {"configuration": "swro", "solution.model": model, "swro.pass_1": element | {"elements": 1, "vessels": 1}}
    unit = Plant(pro.load_case("retrofit", changes)).fs.swro.pass_1
    return {name: unit.component(name).value for name in ("water_permeability", "salt_permeability")}


@pytest.mark.parametrize("model", ["ideal_nacl", pytest.param("nacl", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", catalogue("ro_elements"))
def test_each_element_of_the_catalogue_reproduces_its_sheet(name, model):
    entry, solution = catalogue("ro_elements")[name], SOLUTIONS[model]()
    assert set(entry) == {"description", "source", "pass"}
    found = rated({"element": name}, model)

    area, flow, rejection, ppm, bar, recovery = SHEETS[name]
    salinity = ppm / 1e6
    mass = flow / DAY / recovery * solution.density(salinity, 298.15)
    height = float(entry["pass"]["channel"]["height"].removesuffix(" mm")) / 1000
    design = {"area": area, "length": 1, "elements": 1} | found
    package = partial(SalineParameterBlock, solution=model)
    unit = vessel((mass * (1 - salinity), mass * salinity, bar * BAR), design=design, package=package)
    unit.channel.height.fix(height)
    solved(unit)
    assert unit.permeate_flow[0].value * DAY == pytest.approx(flow, rel=1e-6)
    assert 1 - pyo.value(unit.rejection) == pytest.approx(1 - rejection, rel=1e-6)


def test_the_permeabilities_behind_an_independent_simulation_are_found_again():
    test = integrate(4.0, 0.128, 55 * BAR, {"area": 37, "length": 1, "elements": 2})
    given = {"rejection": 1 - test.permeate_concentration / 32, "recovery": test.recovery, "pressure": "55 bar"}
    found = rated(
        {"element": "sw30hrle_400", "rating": {"flow": f"{4 * test.recovery} L/s", "salinity": "32 g/L", **given}}
    )
    assert tuple(found.values()) == pytest.approx((3.3e-12, 1.6e-8), rel=1e-6, abs=0)


def test_a_tight_element_with_no_film_has_the_permeability_of_the_closed_form():
    ratio = VANT_HOFF * 32 / 0.968 / (55 * BAR)
    units = 0.08 + ratio * log((1 - ratio) / (0.92 - ratio))
    found = rated_permeabilities("ideal_nacl", RATING._replace(rejection=1 - 1e-8), 37, 1, BARE | {"friction": 0.0})
    assert found.water_permeability * 37 * 55 * BAR == pytest.approx(units * RATING.flow / 0.08, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "channel", "cause"),
    [
        ({"pressure": 20 * BAR}, SPACER, "no membrane meets this rating.*below its osmotic pressure"),
        ({"rejection": 99.8}, SPACER, "rejection must lie between 0 and 1"),
        ({}, {"height": 1e-3}, "needs its porosity"),
        ({}, {"hieght": 1e-3}, "Did you mean 'height'"),
        pytest.param({"recovery": 0.6}, SPACER, "no membrane meets this rating", marks=pytest.mark.slow),
    ],
)
def test_a_rating_that_cannot_be_met_is_refused_with_its_cause(changes, channel, cause):
    with pytest.raises(InputError, match=cause):
        rated_permeabilities("ideal_nacl", RATING._replace(**changes), 37, 1, channel)
