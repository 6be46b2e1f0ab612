"""Elements in series, vessels in parallel, and hollow fibres."""

import numpy as np
import pytest

import pro_flowsheet as pro

PLANTS = {
    "co_current": ("brine_sewage", {}),
    "counter_current": ("brine_sewage", {"module.flow_pattern": "counter_current"}),
    "real_salt": ("spiral_vessel", {}),
    "two_stages_with_half_elements": (
        "river_sea",
        {"configuration": "dual_1px_1ht", "module.elements": 5, "module.element_area": "3 m^2", "module.vessels": 2},
    ),
}
STATE = ("m3_h", "bar", "g_L")


def simulate(name, changes):
    return pro.simulate(pro.load_case(name, changes))


@pytest.fixture(scope="module", params=PLANTS)
def result(request):
    return simulate(*PLANTS[request.param])


@pytest.fixture(scope="module")
def train():
    return simulate("brine_sewage", {})


def stages_of(result):
    return zip(result.stages, (rows for _, rows in result.elements.groupby("stage")), strict=True)


def test_elements_add_up_to_their_stage(result):
    for stage, rows in stages_of(result):
        for key in ("area_m2", "permeate_m3_h", "gross_power_W"):
            assert rows[key].sum() * result.case.module.vessels == pytest.approx(stage[key], rel=1e-7)
        assert 1 - (1 - rows["recovery"]).prod() == pytest.approx(stage["recovery"], rel=1e-7)
        assert np.average(rows["flux_LMH"], weights=rows["area_m2"]) == pytest.approx(stage["mean_flux_LMH"], rel=1e-7)


def test_elements_chain_from_each_inlet_of_the_stage_to_its_outlet(result):
    counter = result.case.module.flow_pattern == "counter_current"
    for stage, rows in stages_of(result):
        for side, path in (("draw", rows), ("feed", rows[::-1] if counter else rows)):
            entering, leaving = (path[[f"{side}_{end}_{unit}" for unit in STATE]].to_numpy() for end in ("in", "out"))
            assert entering[1:] == pytest.approx(leaving[:-1])
            flow = stage[f"{side}_flow_m3_h"] / result.case.module.vessels
            assert list(entering[0, :2]) == pytest.approx([flow, stage[f"{side}_pressure_bar"]])
            outlet = [stage[f"{side}_outlet_pressure_bar"], stage[f"{side}_outlet_salinity_g_L"]]
            assert list(leaving[-1, 1:]) == pytest.approx(outlet, abs=1e-7)


def test_each_element_conserves_salt(result):
    rows = result.elements
    entering, leaving = (
        sum(rows[f"{side}_{end}_m3_h"] * rows[f"{side}_{end}_g_L"] for side in ("draw", "feed"))
        for end in ("in", "out")
    )
    assert list(leaving) == pytest.approx(list(entering), rel=1e-9)


def test_a_part_of_an_element_is_a_smaller_last_row():
    assert list(simulate("brine_sewage", {"module.elements": 2.5}).elements["area_m2"]) == pytest.approx([38, 38, 19])


@pytest.mark.parametrize("name", ["brine_sewage", "spiral_vessel"])
def test_a_vessel_equals_its_elements_simulated_one_after_another(name):
    """The second case's film correlation depends on the length of an element, which must not be the vessel's."""
    vessel = pro.load_case(name, {"configuration": "module", "module.elements": 3})
    single = vessel.with_values({"module.elements": 1})
    for _, row in pro.simulate(vessel).elements.iterrows():
        alone = pro.simulate(single).elements.iloc[0]
        assert alone.drop("element").to_dict() == pytest.approx(row.drop("element").to_dict(), rel=1e-4)
        for side in ("draw", "feed"):
            flow, pressure, salinity = (alone[f"{side}_out_{unit}"] for unit in STATE)
            inlet = {"flow": f"{flow} m^3/h", "pressure": f"{pressure} bar", "salinity": f"{salinity} g/L"}
            single = single.with_values({f"{side}.{key}": text for key, text in inlet.items()})


def test_parallel_vessels_scale_the_plant_and_leave_each_vessel_alike(train):
    plant = simulate("brine_sewage", {"module.vessels": 200, "draw.flow": "513 L/s", "feed.flow": "513 L/s"})
    for key in ("net_power_W", "friction_power_W", "permeate_m3_h", "membrane_area_m2"):
        assert plant[key] == pytest.approx(200 * train[key], rel=1e-6)
    assert plant.elements.to_numpy() == pytest.approx(train.elements.to_numpy(), rel=1e-6)


def test_dilution_is_the_share_by_which_the_brine_weakens(train):
    assert train.dilution == pytest.approx(1 - train.elements["draw_out_g_L"].iloc[-1] / (1.12 * 58.44))


INNER, OUTER, AREA, LENGTH, VISCOSITY = 0.6e-3, 1e-3, 20.0, 1.5, 1e-3
FLOWS = {"draw": 3e-4, "feed": 2e-4}


def fibre_bundle(draw_side, **membrane):
    return pro.simulate(
        pro.Case.from_dict(
            {
                "configuration": "module",
                "solution": {"model": "ideal_nacl", "viscosity": f"{VISCOSITY} Pa*s"},
                "draw": {"salinity": "35 g/L", "flow": f"{2 * FLOWS['draw']} m^3/s", "pressure": "13 bar"},
                "feed": {"salinity": "0.5 g/L", "flow": f"{2 * FLOWS['feed']} m^3/s", "pressure": "2 bar"},
                "membrane": {"salt_permeability": "0 m/s", "structural_parameter": "500 um"} | membrane,
                "module": {
                    "element_area": f"{AREA} m^2",
                    "element_length": f"{LENGTH} m",
                    "elements": 2,
                    "vessels": 2,
                    "fibres": {
                        "inner_diameter": f"{INNER} m",
                        "outer_diameter": f"{OUTER} m",
                        "packing_fraction": 0.5,
                        "draw_side": draw_side,
                    },
                },
            }
        )
    )


@pytest.mark.parametrize(("draw_side", "in_bore", "skin"), [("shell", "feed", OUTER), ("bore", "draw", INNER)])
class TestFibres:
    """The area is that of the active layer, which faces the draw."""

    @staticmethod
    def resistance(skin):
        """Hagen and Poiseuille's pressure drop per flow through one element's bores, in bar per m3/s."""
        fibres = AREA / (np.pi * skin * LENGTH)
        return 128 * VISCOSITY * LENGTH / (np.pi * INNER**4 * fibres) / 1e5

    def test_tight_bores_lose_the_hagen_poiseuille_pressure(self, draw_side, in_bore, skin):
        rows = fibre_bundle(draw_side, water_permeability="1e-18 m/s/Pa").elements
        drops = rows[f"{in_bore}_in_bar"] - rows[f"{in_bore}_out_bar"]
        assert list(drops) == pytest.approx([self.resistance(skin) * FLOWS[in_bore]] * 2, rel=1e-5)

    def test_bore_friction_follows_the_local_flow(self, draw_side, in_bore, skin):
        result = fibre_bundle(draw_side, water_permeability="2e-12 m/s/Pa")
        profile = result.profiles
        assert result.stages[0]["recovery"] > 0.3
        per_vessel = profile[f"{in_bore}_flow_m3_h"].to_numpy() / 3600 / 2
        mean_flow = np.polynomial.Legendre.fit(profile["position"], per_vessel, 5).coef[0]
        assert np.ptp(profile[f"{in_bore}_pressure_bar"]) == pytest.approx(
            2 * self.resistance(skin) * mean_flow, rel=1e-4
        )
        assert result.net_power_W + sum(result.losses_W.values()) == pytest.approx(result.reversible_power_W, rel=1e-5)


def test_a_bore_wider_than_its_fibre_is_refused():
    fibres = {"inner_diameter": "1 mm", "outer_diameter": "0.5 mm", "packing_fraction": 0.5}
    with pytest.raises(pro.InputError, match=r"inner_diameter.*less than the outer"):
        pro.load_case("brine_sewage", {"module.fibres": fibres})
