"""The warnings of a solved plant: what is allowed, but deserves a look. None of them moves an optimum."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pro_flowsheet.model.physics.constants import BAR, HOUR, ZERO_CELSIUS
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.physics.part_load import PELTON_RANGE, PUMP_RANGE
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.model.unit_models.parts.adaptive import MESH_TOLERANCE, AdaptiveModel
from pro_flowsheet.model.unit_models.pro_module import SIDES
from pro_flowsheet.model.unit_models.wrapper import Wrapper
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.quantities import CONCENTRATION, Quantity
from pro_flowsheet.plant.case.solutes import analysed_waters
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.ratings import loads
from pro_flowsheet.plant.results.amounts import amount
from pro_flowsheet.plant.results.assumed_scaling import enrichment, scaling_warnings
from pro_flowsheet.plant.results.attribution import swro_differences
from pro_flowsheet.plant.results.break_even import paying_prices, pro_npv
from pro_flowsheet.plant.results.cost_curves import beyond_curves, curve_gauges
from pro_flowsheet.plant.results.extrapolation import Water, extrapolations, nonideal_waters, other_solution_model
from pro_flowsheet.plant.results.tested_ranges import outside_calibration
from pro_flowsheet.plant.results.waters import analysis_warnings, draw_warnings, permeability_warnings

#: How closely net power and losses should add up to the reversible power.
CLOSURE_TOLERANCE = 1e-5

# The model has no foulant, so these thresholds are assumptions, and the warnings say so.
#: A feed with less salt than this, in g/L, is taken to be demineralized, with nothing in it to scale or foul.
_PURE_WATER = 1e-3
#: In m/s. Spiral elements usually run at three to ten times this.
_LEAST_CROSSFLOW = 0.03
#: A value above this share of its threshold would be rounded to the threshold itself.
_JUST_BELOW = 0.98
#: In m/s. It only gives the upper end of a suggested range of flow, which should seldom bind.
_AMPLE_CROSSFLOW = 0.5
#: In bar. Less pressure than this from the support's side is taken to leave the active layer in place.
_PEELING_PRESSURE = 0.3
#: In bar and LMH: what makers commonly allow a seawater element, and advise for the first one on pretreated seawater.
_HIGHEST_RO_PRESSURE, _HIGHEST_LEAD_FLUX = 83.0, 36.0
#: In K: the warmest feed that makers commonly allow an RO element, and so the end of their correction factor.
_HIGHEST_RO_TEMPERATURE = ZERO_CELSIUS + 45
#: In K.
_SAME_TEMPERATURE = 1.0
#: In bar. An outlet is worth a warning if it is further below ambient than 10 cm of water.
_NOTABLE_SUCTION = 0.01

#: The values of each group of `gauges`, by the group's name.
Readings = Mapping[str, list[float]]


def gauges(plant: Plant) -> dict[str, list[Value]]:
    """What the warnings need besides a result's own figures, in SI and in named groups."""
    found = {"feed salinities": [stream_at(port).concentration for port in plant.intakes("feed")]}
    found |= {f"{unit.local_name} {kind} load": [load] for unit, kind, load in loads(plant)}
    if plant.existing:
        found["existing pressures"] = [unit.stream("inlet").gauge_pressure / BAR for unit in plant.existing.passes()]
    for mixer, _ in () if plant.energy_balance else plant.mixers:
        inlets = mixer.first_inlet, mixer.second_inlet
        found[f"{plant.name_of(mixer)} temperatures"] = [stream_at(port).temperature for port in inlets]
    for unit in (unit for unit in plant.units if isinstance(unit, Wrapper)):
        found[f"{unit.local_name} warming"] = [unit.stream(port).temperature for port in unit.port_names]
    found |= curve_gauges(plant)
    found["stage feeds"] = [stage.stream("feed_inlet").concentration for stage in plant.stages]
    for stage in plant.stages:
        found[f"{stage.local_name} enrichment"] = enrichment(stage)
        for side in SIDES:
            channel = stage.component(f"{side}_channel")
            # Fibres run at a few cm/s by design, and a channel with fixed coefficients has no cross-section.
            if channel.component("height") is not None:
                flows = stage.profile.component(side).flow_vol.values()
                found[f"{stage.local_name} {side} flows"] = [flow / stage.vessels for flow in flows]
                found[f"{stage.local_name} {side} section"] = [channel.porosity * channel.height * channel.width]
    return found


def warnings_of(
    plant: Plant, model: AdaptiveModel, case: Case, summary: Mapping[str, Any], readings: Readings
) -> Iterator[Note]:
    """Each warning about the present operating point."""
    stages = {module.local_name: stage for module, stage in zip(plant.stages, summary["stages"], strict=True)}
    # Only water from outside brings scalants and foulants. Leaked draw and the permeate of reverse osmosis do not.
    feed_salinity = max(readings["feed salinities"], default=0.0)
    pure_feed = feed_salinity < _PURE_WATER
    yield from _power(plant, case, summary)
    if stages and plant.product is not None and (npv := pro_npv(summary)) <= -1:
        yield warning("does_not_pay", value=npv, prices=paying_prices(summary), currency=case.currency)
    yield from swro_differences(plant, case)
    yield from _passes(case, summary.get("passes", ()))
    if (highest := max(readings.get("existing pressures", [0.0]))) > _HIGHEST_RO_PRESSURE:
        yield warning("existing_pressure", key="swro.existing", value=highest * BAR, bar=highest)
    yield from _pressures(plant, stages)
    yield from _untested(case, stages, readings)
    yield from outside_calibration(case, summary)
    yield from _nonideal(case, plant.properties.mixture.name, stages, summary.get("passes", ()), readings)
    yield from analysis_warnings(case)
    yield from permeability_warnings(case)
    yield from draw_warnings(case)
    if not pure_feed and case.layout.waters[-1] not in analysed_waters(case):
        yield from scaling_warnings(case, summary, stages, feed_salinity, readings)
    for side in ("draw",) if pure_feed else SIDES:
        yield from _crossflow(case, stages, side, readings)
    yield from _mixers(readings)
    yield from _heaters(readings)
    yield from _loads(readings)
    if case.costs.curves:
        yield from beyond_curves(plant, case, readings)
    yield from _accuracy(summary["checks"])
    yield from _profiles(plant, model)


def _heaters(readings: Readings) -> Iterator[Note]:
    for name, kelvins in readings.items():
        if name.endswith(" warming") and max(kelvins) - min(kelvins) > _SAME_TEMPERATURE:
            yield warning("heat_not_counted", unit=name.split()[0], value=max(kelvins) - min(kelvins))


def _power(plant: Plant, case: Case, summary: Mapping[str, Any]) -> Iterator[Note]:
    stages = summary["stages"]
    if plant.graph.is_bare and stages and all(stage["draw_pressure_bar"] < 1e-9 for stage in stages):
        yield warning("forward_osmosis")
    elif summary["net_power_W"] <= 0 and plant.product is None:
        yield warning("no_net_power", value=summary["net_power_W"], deficit=amount(-summary["net_power_W"], "W"))
    if stages and summary.get("saved_power_W", 0.0) < 0:
        yield warning("no_saving", value=summary["saved_power_W"])
    if stages and "saved_power_W" in summary and case.get("swro.energy_recovery") is False:
        brines = (one["feed_flow_m3_h"] * (1 - one["recovery"]) * one["pressure_bar"] for one in summary["passes"])
        recovered = sum(brines) * BAR / HOUR - summary["losses_W"]["valves"] - summary["losses_W"]["friction"]
        if recovered > abs(summary["saved_power_W"]) / 2:
            yield warning("throttled_baseline", key="swro.energy_recovery")


def _passes(case: Case, passes: Sequence[Mapping[str, float]]) -> Iterator[Note]:
    for number, found in enumerate(passes, 1):
        if case.get(f"swro.pass_{number}") is None:
            continue
        about, bar, flux = {"unit": f"pass_{number}", "number": number}, found["pressure_bar"], found["lead_flux_LMH"]
        if bar > _HIGHEST_RO_PRESSURE and not case.get(key := "limits.max_pass_pressure"):
            yield warning("pass_pressure", key=key, value=bar * BAR, bar=bar, most=_HIGHEST_RO_PRESSURE, **about)
        if number == 1 and flux > _HIGHEST_LEAD_FLUX and not case.get(key := "limits.max_lead_flux"):
            yield warning("lead_flux", key=key, value=flux / 1000 / HOUR, flux=flux, most=_HIGHEST_LEAD_FLUX, **about)
        yield from _pass_temperature(case, number)


def _reference_temperature(case: Case, number: int, permeability: str) -> Quantity | None:
    """That from which a pass's A or B is corrected, if it is."""
    key = case.get(f"swro.pass_{number}").reference_key(permeability)
    return case.get(f"swro.pass_{number}.{key}") if key else None


def constant_passes(case: Case, varied: Collection[str]) -> Iterator[Note]:
    """Where a study varies the temperature, a typed A that does not follow it makes cold water seem the easier."""
    if case.swro_plant and any(key.endswith(".temperature") for key in varied):
        for number in (1, 2):
            table = f"swro.pass_{number}"
            is_typed = case.get(table) and not _reference_temperature(case, number, "water_permeability")
            if is_typed and f"{table}.water_permeability" not in varied:
                yield warning("constant_pass", key=f"{table}.reference_temperature", number=number)


def _pass_temperature(case: Case, number: int) -> Iterator[Note]:
    table, temperature = f"swro.pass_{number}", case.get(case.temperature_key("draw"))
    of_water, of_salt = (_reference_temperature(case, number, f"{kind}_permeability") for kind in ("water", "salt"))
    key, about = f"{table}.fouling_factor", {"unit": f"pass_{number}", "number": number, "temperature": temperature}
    if of_water and case.get(key) > 1 and temperature.si > of_water.si + _SAME_TEMPERATURE:
        yield warning("temperature_counted_twice", key=key, value=case.get(key), reference=of_water, **about)
    reference = of_water or of_salt
    if reference and temperature.si > max(_HIGHEST_RO_TEMPERATURE, reference.si):
        yield warning("pass_too_warm", value=temperature.si, most=_HIGHEST_RO_TEMPERATURE - ZERO_CELSIUS, **about)


def _pressures(plant: Plant, stages: Mapping[str, Any]) -> Iterator[Note]:
    for module, (name, stage) in zip(plant.stages, stages.items(), strict=True):
        back, front = SIDES if module.config.orientation.support_side == "draw" else reversed(SIDES)
        if stage[f"{back}_pressure_bar"] > stage[f"{front}_pressure_bar"] + _PEELING_PRESSURE:
            yield warning("peeling", unit=name, back=back, front=front)
        for side in SIDES:
            if (suction := -stage[f"{side}_outlet_pressure_bar"]) > _NOTABLE_SUCTION:
                yield warning("siphon", key=f"{side}.pressure", unit=name, value=suction * BAR, water=side, bar=suction)


def _untested(case: Case, stages: Mapping[str, Any], readings: Readings) -> Iterator[Note]:
    if stages:
        yield from other_solution_model(case)
    for number, ((name, stage), feed) in enumerate(zip(stages.items(), readings["stage feeds"], strict=True), 1):
        pressure = (stage["draw_pressure_bar"] - stage["feed_pressure_bar"]) * BAR
        yield from extrapolations(case, number, name, pressure, stage["draw_salinity_g_L"], feed)


def _nonideal(
    case: Case, model: str, stages: Mapping[str, Any], passes: Sequence[Mapping[str, float]], readings: Readings
) -> Iterator[Note]:
    """The flux law takes every osmotic pressure at the draw's temperature."""
    salinities = {f"the brine of pass {number}": one["retentate_salinity_g_L"] for number, one in enumerate(passes, 1)}
    for (name, stage), feed in zip(stages.items(), readings["stage feeds"], strict=True):
        salinities[f"the draw of {name}"] = stage["draw_salinity_g_L"]
        salinities[f"the feed of {name}"] = feed
        salinities |= {f"the {side} that leaves {name}": stage[f"{side}_outlet_salinity_g_L"] for side in SIDES}
    kelvin = case.get(case.temperature_key("draw")).si
    given = case.get("swro.seawater_salinity" if passes else "draw.salinity")
    waters = (Water(name, salinity, kelvin) for name, salinity in salinities.items())
    yield from nonideal_waters(model, waters, by_volume=given is None or given.base == CONCENTRATION)


def _rounded_up(number: float) -> float:
    """To two significant digits."""
    step = 10.0 ** (math.floor(math.log10(number)) - 1)
    return math.ceil(number / step - 1e-9) * step


def _crossflow(case: Case, stages: Mapping[str, Any], side: str, readings: Readings) -> Iterator[Note]:
    sections = {name: area for name in stages for area in readings.get(f"{name} {side} section", ())}
    velocities = {name: min(readings[f"{name} {side} flows"]) / area for name, area in sections.items()}
    if min(velocities.values(), default=math.inf) >= _LEAST_CROSSFLOW:
        return
    key, name, section = f"limits.{side}_flow", min(velocities, key=velocities.__getitem__), max(sections.values())
    if case.numbers.get(f"{key}[1]", 0.0) >= _LEAST_CROSSFLOW * section * (1 - 1e-6):
        return  # a limit that is broken is reported as a violation
    least = _rounded_up(_LEAST_CROSSFLOW * section * HOUR)
    most = case.numbers.get(f"{key}[2]", 0.0) * HOUR
    if most <= least:
        highest = max(max(readings[f"{other} {side} flows"]) for other in sections)
        most = _rounded_up(max(_AMPLE_CROSSFLOW * section, 2 * highest) * HOUR)
    slowest = min(velocities[name], _JUST_BELOW * _LEAST_CROSSFLOW)
    speeds = {"value": velocities[name], "slowest": 100 * slowest, "needed": 100 * _LEAST_CROSSFLOW}
    yield warning("low_crossflow", key=key, unit=name, water=side, least=least, most=most, **speeds)


def _mixers(readings: Readings) -> Iterator[Note]:
    for name, kelvins in readings.items():
        if name.endswith(" temperatures") and abs(kelvins[0] - kelvins[1]) > _SAME_TEMPERATURE:
            first, second = (kelvin - ZERO_CELSIUS for kelvin in kelvins)
            yield warning("unmixed_heat", key="module.energy_balance", unit=name.split()[0], first=first, second=second)


def _loads(readings: Readings) -> Iterator[Note]:
    for name in filter(lambda name: name.endswith(" load"), readings):
        (unit, kind, _), (load,) = name.split(), readings[name]
        least, most = PUMP_RANGE if kind == "pump" else PELTON_RANGE
        if not least <= load <= most * (1 + 1e-6):
            yield warning("off_part_load_curve", unit=unit, value=load, least=least, most=most)


def _accuracy(checks: Mapping[str, Any]) -> Iterator[Note]:
    if checks["mesh_error"] > MESH_TOLERANCE:
        yield warning("rough_mesh", value=checks["mesh_error"], tolerance=MESH_TOLERANCE)
    if abs(checks.get("second_law", 0.0)) > CLOSURE_TOLERANCE:
        yield warning("open_second_law", value=checks["second_law"])


def _profiles(plant: Plant, model: AdaptiveModel) -> Iterator[Note]:
    values, solution = model.values, plant.properties.mixture
    for module, mesh in zip(plant.stages, model.meshes, strict=False):
        name, water = module.local_name, values[mesh.places("draw.water")]
        steps = water[1:] - water[:-1]
        lost = -np.minimum(steps, 0.0).sum()
        gained = water[-1] - water[0] + lost
        if lost > 0.05 * gained + 1e-12 * water[0]:
            yield warning("reverse_flux", unit=name, value=lost / (gained + lost))
        walls = mesh.wall_mass_fractions(values)
        shares = np.asarray(solution.share_of_range(list(walls)))
        if shares.max() > 1 + 1e-6:
            strongest = walls[:, shares.argmax()].sum()
            grams = {"reached": 1000 * strongest, "most": 1000 * strongest / shares.max()}
            yield warning("salinity_beyond_model", unit=name, value=strongest, model=solution.name, **grams)
        if plant.energy_balance:
            kelvin = np.concatenate([values[mesh.places(f"{side}.temperature")] for side in ("draw", "feed")])
            low, high = solution.temperature_range
            if kelvin.min() < low - 1e-6 or kelvin.max() > high + 1e-6:
                span = {"low": kelvin.min() - ZERO_CELSIUS, "high": kelvin.max() - ZERO_CELSIUS}
                yield warning("temperature_beyond_model", unit=name, model=solution.name, **span)
