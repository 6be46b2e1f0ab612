"""Turn a case's `[limits]` into constraints."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pyomo.environ import Expr_if

from pro_flowsheet.model.physics.maths import Value, as_float, clip
from pro_flowsheet.model.properties.dimensions import VELOCITY, VOLUME_FLOW
from pro_flowsheet.model.properties.streams import Stream, si
from pro_flowsheet.model.unit_models import ROModule
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.model.unit_models.pro_module import SIDES, PROModuleData
from pro_flowsheet.notes import Side
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case import quantities as measures
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.case.quantities import Quantity
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.constraints import ROUNDING, PlantConstraint
from pro_flowsheet.plant.flowsheets.inputs import is_limit, longest_vessel, stage_key
from pro_flowsheet.plant.flowsheets.performance import useful_power, waste_stream
from pro_flowsheet.plant.flowsheets.ratings import duties
from pro_flowsheet.plant.flowsheets.scaling import faces_of
from pro_flowsheet.plant.flowsheets.stage import stage_elements
from pro_flowsheet.plant.flowsheets.vessel import SLIVER, FlowVariable, element_count, split_into_elements

#: A violation shows the fewest of these that tell its value from the limit.
_DIGITS = range(4, 11)


def limit_constraints(
    plant: Builder, quantities: Mapping[str, Value], flow_variable: FlowVariable | None = None
) -> list[PlantConstraint]:
    """One constraint for each limit in each stage. They refer to the stages' present meshes."""
    constraints = [
        _constraint(plant, f"limits.min_{name}", f"the {name.replace('_', ' ')}", [quantities[name]], upper=False)
        for name in ("power_density", "specific_energy")
        if plant.case.get(f"limits.min_{name}") and name in quantities
    ]
    if plant.stages and plant.case.get(key := "limits.min_net_power"):
        what = "the net power" if plant.product is None else "the saved power"
        constraints.append(_constraint(plant, key, what, [useful_power(quantities)], upper=False))
    for key, duty in duties(plant).items() if plant.case.ratings else ():
        if key in plant.case.numbers:
            constraints.append(_constraint(plant, key, f"the {key.rpartition('.')[2]}", [duty], upper=True))
    for number, module in enumerate(plant.stages, 1):
        constraints += _vessel_constraints(plant, number, module)
        if plant.case.limits.per_element():
            constraints += _element_constraints(plant, number, module, flow_variable)
    return [
        *constraints,
        *_supply_constraints(plant),
        *_desalination_constraints(plant),
        *_saturation_constraints(plant),
    ]


def _supply_constraints(plant: Builder) -> Iterator[PlantConstraint]:
    """A desalination plant has no intake of draw; there, it is the brine that goes to PRO."""
    for water in SIDES:
        key, ports = f"{water}.available_flow", plant.intakes(water)
        ports = [port for port in ports if plant.salinities[port.parent_block().local_name] == f"{water}.salinity"]
        if water == "draw" and not ports:
            ports = [stage.draw_inlet for stage in plant.stages[:1]]
        if ports and (given := plant.case.get(key)):
            taken = sum(
                stream_at(port).volume if given.base == measures.VOLUME_FLOW else stream_at(port).mass for port in ports
            )
            yield _constraint(plant, key, f"the plant's intake of {water}", [taken], upper=True)


def _desalination_constraints(plant: Builder) -> Iterator[PlantConstraint]:
    case, passes = plant.case, plant.passes()

    def salinity(stream: Stream, key: str) -> Value:
        return stream.concentration if case.get(key).base == measures.CONCENTRATION else stream.mass_fraction

    for number, unit in enumerate(passes, 1):
        measured = {"max_pass_pressure": ("the pressure", unit.stream("inlet").gauge_pressure)}
        if isinstance(unit, ROModule):
            measured["max_pass_flux"] = "the mean flux", unit.mean_flux[unit.time_point] / VELOCITY
            measured["max_lead_flux"] = "the lead element's flux", unit.lead_element_flux[unit.time_point] / VELOCITY
        for name, (what, found) in measured.items():
            if case.get(f"limits.{name}"):
                yield _constraint(
                    plant, stage_key(case, f"limits.{name}", number), what, [found], True, unit.local_name
                )
        # One value is for the plant's product, which is the last pass's.
        key = stage_key(case, "limits.max_product_salinity", number)
        if case.get(key) and (key.endswith("]") or unit is passes[-1]):
            found = salinity(unit.stream("permeate") if key.endswith("]") else stream_at(plant.product), key)
            yield _constraint(plant, key, "the product's salinity", [found], True, unit.local_name)
    if case.get(key := "limits.max_discharge_salinity"):
        yield _constraint(plant, key, "the discharge's salinity", [salinity(waste_stream(plant), key)], upper=True)


def _saturation_constraints(plant: Builder) -> Iterator[PlantConstraint]:
    for face in faces_of(plant) if plant.case.limits.max_saturation else ():
        for mineral in face.waters.saturation(face.solute).minerals:
            if (key := f"limits.max_saturation.{mineral}") in plant.case.numbers:
                what = f"the saturation index of {mineral.replace('_', ' ')}"
                yield _constraint(plant, key, what, face.indices(mineral), True, face.unit.local_name)


def declare_inputs(plant: Builder) -> None:
    """Make the input variables that the constraints use, which must exist before the flowsheet is compiled."""
    limits = [key for key in plant.case.numbers if is_limit(key)]
    for key in limits:
        plant.inputs.variable(key)
        plant.inputs.variable(f"size of {key}", partial(_size, key))
    for number in range(1, len(plant.stages) + 1) if any(key.startswith("limits.") for key in limits) else ():
        plant.inputs.variable("module.vessels")
        plant.inputs.variable(f"elements of stage {number}", stage_elements(plant.case, number))


def _size(key: str, numbers: Mapping[str, Value]) -> Value:
    """What a limit's margin is measured against: the limit, or the other end of its range if it is zero."""
    if key.startswith("ratings."):  # never zero, and it may be a decision
        return numbers[key]
    if Case.measure(key).low < 0:  # a logarithm
        return 1.0
    return numbers[key] or numbers[key.replace("[1]", "[2]")] or 1.0


def _vessel_constraints(plant: Builder, number: int, module: PROModuleData) -> Iterator[PlantConstraint]:
    limits, name = plant.case.limits, module.local_name
    for side in SIDES:
        if getattr(limits, f"{side}_flow"):
            vessels, elements = (
                plant.inputs.variable(key) for key in ("module.vessels", f"elements of stage {number}")
            )
            flows = [flow / VOLUME_FLOW / vessels for flow in module.profile.component(side).flow_vol.values()]
            places = [position * elements * (1 - 1e-9) + 1 for position in module.profile.point_positions()]
            for entry in (1, 2):
                key = f"limits.{side}_flow[{entry}]"
                yield _constraint(plant, key, f"the {side} flow per vessel", flows, entry == 2, name, places)
        if limits.max_vessel_pressure_drop:
            drop = module.stream(f"{side}_inlet").pressure - module.stream(f"{side}_outlet").pressure
            yield _constraint(
                plant, "limits.max_vessel_pressure_drop", f"the {side}'s pressure drop", [drop], True, name
            )
    if limits.max_pressure:
        pressure = module.stream("draw_inlet").gauge_pressure
        yield _constraint(plant, "limits.max_pressure", "the draw pressure", [pressure], True, name, [1.0])
    if limits.max_vessel_recovery:
        yield _constraint(
            plant, "limits.max_vessel_recovery", "the recovery", [module.recovery[module.time_point]], True, name
        )


def _element_constraints(
    plant: Builder, number: int, module: PROModuleData, flow_variable: FlowVariable | None
) -> Iterator[PlantConstraint]:
    """They are written for the `longest_vessel`, and measure zero in the elements that this one lacks."""
    case, count = plant.case, plant.inputs.variable(f"elements of stage {number}")
    longest = stage_elements(case, number)({**case.numbers, "module.elements": longest_vessel(case)})
    most = element_count(as_float(longest))
    inlets, area = (module.stream("draw_inlet"), module.stream("feed_inlet")), module.active_fraction * si(module.area)
    totals, widths = module.profile.running_totals(), module.profile.widths()
    needs_flows = case.limits.max_flux or case.limits.max_recovery
    elements = split_into_elements(totals, widths, *inlets, count, most, flow_variable if needs_flows else None)
    measured = [
        ("max_flux", "the mean flux", [e.permeate / (clip(e.share, SLIVER / most, 1.0) * area) for e in elements]),
        ("max_recovery", "the recovery", [e.permeate / e.feed_in.volume for e in elements]),
        ("max_pressure_drop", "the draw's pressure drop", [e.draw_in.pressure - e.draw_out.pressure for e in elements]),
        ("max_pressure_drop", "the feed's pressure drop", [e.feed_in.pressure - e.feed_out.pressure for e in elements]),
    ]
    for key, what, values in measured:
        if case.get(f"limits.{key}"):
            present = [Expr_if(count >= before + SLIVER, value, 0.0) for before, value in enumerate(values)]
            yield _constraint(plant, f"limits.{key}", what, present, True, module.local_name, range(1, most + 1))


def _constraint(
    plant: Builder, key: str, what: str, values: list[Value], upper: bool, stage: str = "", places: Sequence[Value] = ()
) -> PlantConstraint:
    """Limit some values, each of which lies in the element that the whole part of its place gives."""
    limit, size, given = plant.inputs.variable(key), plant.inputs.variable(f"size of {key}"), plant.case.get(key)
    is_range = plant.case.measure(key).entries == "range"

    def show(number: float, digits: int) -> str:
        return given.text_for(number, digits) if isinstance(given, Quantity) else f"{number:.{digits}g}"

    def quoted(margins: Sequence[float], details: Mapping[str, float]) -> dict[str, Any]:
        bound, scale, *where = details.values()
        worst = bound + min(margins) * scale * (-1 if upper else 1)
        broken = sorted({int(place) for place, margin in zip(where, margins, strict=False) if margin < -ROUNDING})
        span = f", element {broken[0]}" if broken else ""
        span = f", elements {broken[0]} to {broken[-1]}" if len(broken) > 1 else span
        digits = next((digits for digits in _DIGITS if show(worst, digits) != show(bound, digits)), _DIGITS[0])
        shown = {"reached": show(worst, digits), "limit": show(bound, digits)}
        return {"value": worst, **shown, "place": f"{about['stage']}{span}"}

    about = {
        "key": split_entry(key)[0],
        "unit": stage or None,
        "side": Side.UPPER if upper else Side.LOWER,
        "what": what,
        "beyond": "above" if upper else "below",
        "end": f" ({'maximum' if upper else 'minimum'})" if is_range else "",
        "stage": f" in {stage}" if stage else "",
    }
    margins = [(limit - value if upper else value - limit) / size for value in values]
    details = {"limit": limit, "size": size} | {f"place {number}": place for number, place in enumerate(places)}
    return PlantConstraint("limit", margins, about, details, quoted, bound=key)
