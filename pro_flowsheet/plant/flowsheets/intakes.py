"""The intakes of a plant: their waters, their pretreatment, and what sets their flows."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from pyomo.environ import Constraint, value
from pyomo.network import Port

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.analysed import AnalysedWaters
from pro_flowsheet.model.unit_models import Intake
from pro_flowsheet.model.unit_models.intake import IntakeData
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.plant.case.quantities import CONCENTRATION, VOLUME_FLOW
from pro_flowsheet.plant.case.solutes import WATER_OF
from pro_flowsheet.plant.flowsheets.inputs import Rule, share, stage_key
from pro_flowsheet.plant.flowsheets.network import Network, end_of
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS

_FLOW, _PRODUCT, _KEPT = "swro.seawater_flow", "swro.product_flow", "swro.pretreatment_recovery"
#: While the splits are still guesses, pass 1 may get next to nothing, and to make up for all of that would overshoot.
_MOST_GROWTH = 2.0


def add_intake(
    plant: Network, name: str, salinity: str, temperature: str, flow: Rule | str | None, by_volume: bool, water: str
) -> Port:
    """Water from outside, at ambient pressure unless the plant has no machines. It is given by case keys."""
    unit = plant.add(name, Intake)
    now = unit.time_point
    plant.inputs.bind(
        (unit.conc_mass if plant.case.get(salinity).base == CONCENTRATION else unit.mass_frac)[now], salinity
    )
    if isinstance(plant.properties.mixture, AnalysedWaters):
        _choose_solute(unit, WATER_OF.get(salinity, salinity))
    if flow is not None:
        plant.inputs.bind((unit.flow_vol if by_volume else unit.flow_mass)[now], flow)
    plant.inputs.bind(unit.state("outlet").temperature, temperature)
    plant.graph.waters[name], plant.salinities[name] = water, salinity
    _pretreat(plant, unit.outlet, "swro" if water == "seawater" else water)
    return unit.outlet


def _pretreat(plant: Network, raw: Port, table: str) -> None:
    """Its energy is that of the raw water's volume. Works that lose some of it are a unit."""
    if plant.pretreats and (key := f"{table}.pretreatment_recovery") in plant.case.numbers:
        kind = UNIT_KINDS["pretreatment"]
        kind = replace(kind, parameters={"recovery": kind.parameters["recovery"]._replace(shared=key)})
        works = plant.add_unit(end_of(raw).unit.replace("intake", "pretreatment"), kind)
        plant.connect(raw, works.inlet)
        plant.treated_streams[end_of(raw)], raw = works.outlet, works.inlet
    if (key := f"{table}.pretreatment") in plant.case.numbers:
        plant.pretreated.append((raw, plant.inputs.variable(key)))


def _choose_solute(intake: IntakeData, water: str) -> None:
    if water not in intake.solutes:
        raise InputError(
            f"{intake.local_name} takes in {water}, but the plant's waters are {' and '.join(intake.solutes)}."
        )
    for solute, part in getattr(intake, "solute_share", {}).items():
        part.fix(float(solute == water))


def draw_intake(plant: Network) -> Port:
    """The case's draw."""
    by_volume = plant.case.get("draw.flow").base == VOLUME_FLOW
    temperature = plant.case.temperature_key("draw")
    return add_intake(plant, "draw_intake", "draw.salinity", temperature, "draw.flow", by_volume, "draw")


def feed_intake(plant: Network, stage: int) -> Port:
    """A stage's entry of the case's feed, or its equal share."""
    by_volume = plant.case.get(stage_key(plant.case, "feed.flow", stage)).base == VOLUME_FLOW
    flow, temperature = (
        share(plant.case, "feed.flow", stage, plant.case.feed_count),
        plant.case.temperature_key("feed"),
    )
    return add_intake(plant, f"feed_intake_{stage}", "feed.salinity", temperature, flow, by_volume, "feed")


def seawater_intake(
    plant: Network, name: str = "seawater_intake", given_flow: bool = True, water: str = "seawater"
) -> Port:
    """Seawater at the case's flow if it has one and that is wanted, and otherwise at a flow that is yet to be set."""

    def raw_flow(numbers: Mapping[str, Value]) -> Value:
        return numbers[_FLOW] / numbers[_KEPT] if _KEPT in numbers else numbers[_FLOW]

    given = plant.case.get(_FLOW) if given_flow else None
    flow, by_volume = (None, True) if given is None else (raw_flow, given.base == VOLUME_FLOW)
    return add_intake(plant, name, "swro.seawater_salinity", plant.case.temperature_key("draw"), flow, by_volume, water)


def size_intake(plant: Network, first_pass: Port | None, product: Port) -> None:
    """Let the intake be whatever gives the product its flow or, if the case has none, the `first_pass` its own."""
    key, stream = (_PRODUCT, product) if plant.case.get(_PRODUCT) is not None else (_FLOW, first_pass)
    if stream is None:
        return
    unit = plant.fs.seawater_intake
    flow = stream_at(stream).volume if plant.case.get(key).base == VOLUME_FLOW else stream_at(stream).mass
    unit.matched_flow = Constraint(expr=flow == plant.inputs.variable(key))
    plant.estimates[unit.local_name] = _estimate(plant)


def _estimate(plant: Network) -> Callable[[], float]:
    """At first it is what pass 1 takes. Each time through the plant then shows what a recycle or a bypass changes."""
    case, unit, share = plant.inputs.case, plant.fs.seawater_intake, 0.0

    def estimate() -> float:
        nonlocal share
        assert case.swro is not None
        if share:
            found = value(unit.stream("outlet").volume / plant.passes()[0].stream("inlet").volume)
            share = min(float(found), _MOST_GROWTH * share)
        else:
            share = 1.0
        return share * case.swro.seawater_volume()

    return estimate
