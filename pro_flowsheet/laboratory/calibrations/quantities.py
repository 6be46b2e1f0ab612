"""What can be measured on a plant: each quantity's names, and its expression in the flowsheet."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import Stream, si
from pro_flowsheet.model.unit_models.base import SalineUnitData
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.model.unit_models.pro_module import SIDES, PROModuleData
from pro_flowsheet.model.unit_models.ro_module import ROModuleData
from pro_flowsheet.plant.case.quantities import (
    CONCENTRATION,
    FLOW,
    FRACTION,
    POWER,
    PRESSURE,
    SALINITY,
    SPECIFIC_ENERGY,
    SPEED,
    TEMPERATURE,
    VOLUME_FLOW,
    Measure,
)
from pro_flowsheet.plant.flowsheets import Plant


def _signed(measure: Measure) -> Measure:
    return replace(measure, low=-math.inf)


_FLOW, _POWER, _SHARE = replace(FLOW, low=0.0, from_low=True), _signed(POWER), _signed(FRACTION)
#: No gauge reads less than a vacuum.
_PRESSURE = replace(PRESSURE, low=-1.02e5)
_FLUX = _signed(replace(SPEED, meaning="a water flux", example="12 LMH"))
_POWER_DENSITY = _signed(Measure("a power per area", ("W/m^2",), "5 W/m2"))
#: The other words for each property of a stream, and for each outlet of a pass.
_PROPERTY_WORDS = {"flow": ("flow rate", "flowrate"), "salinity": ("concentration", "TDS"), "pressure": ()}
_BRINE_WORDS = ("brine", "concentrate", "retentate", "reject")


@dataclass(frozen=True)
class Measurable:
    """One quantity that a table may have measured."""

    #: The first is what results call it.
    names: tuple[str, ...]
    measure: Measure
    #: Its value in SI, for the unit among the measure's `bases` that the table has it in.
    expression: Callable[[str], Value]
    #: For a salinity, the water whose salts it is mostly of, so that a conductivity can stand for it.
    water: str | None = None
    #: Whether rigs commonly have an instrument for it, so that it is worth suggesting.
    is_usual: bool = False

    @property
    def name(self) -> str:
        """What results call it."""
        return self.names[0]


def measurables(plant: Plant) -> dict[str, Measurable]:
    """All that can be measured on a plant, by each of their names. Of two that share a name, the first has it."""
    found: dict[str, Measurable] = {}
    for one in (*_of_stages(plant), *_of_passes(plant), *_of_plant(plant), *_of_units(plant)):
        if one.name not in found:
            found = dict.fromkeys(one.names, one) | found
    return found


def _names(prefixes: list[str], *endings: str) -> tuple[str, ...]:
    return tuple(f"{prefix} {ending}".strip() for prefix, ending in product(prefixes, endings))


def _plain(names: tuple[str, ...], measure: Measure, value: Callable[[], Value], is_usual: bool = False) -> Measurable:
    return Measurable(names, measure, lambda _: value(), is_usual=is_usual)


def _of_stream(
    names: tuple[str, ...], stream: Callable[[], Stream], water: str, usual: tuple[str, ...] = ()
) -> Iterator[Measurable]:
    def named(what: str) -> tuple[str, ...]:
        return _names(list(names), what, *_PROPERTY_WORDS.get(what, ()))

    def flow(base: str) -> Value:
        return stream().volume if base == VOLUME_FLOW else stream().mass

    def salinity(base: str) -> Value:
        return stream().concentration if base == CONCENTRATION else stream().mass_fraction

    yield Measurable(named("flow"), _FLOW, flow, is_usual="flow" in usual)
    yield Measurable(named("salinity"), SALINITY, salinity, water, "salinity" in usual)
    yield _plain(named("pressure"), _PRESSURE, lambda: stream().gauge_pressure, "pressure" in usual)
    yield _plain(named("temperature"), TEMPERATURE, lambda: stream().temperature)


def _drop(unit: SalineUnitData, inlet: str, outlet: str) -> Value:
    return unit.stream(inlet).pressure - unit.stream(outlet).pressure


def _permeate(stages: list[PROModuleData], base: str) -> Value:
    """What the feed loses."""
    if base == VOLUME_FLOW:
        return sum(si(stage.permeate_flow[stage.time_point]) for stage in stages)
    return sum(stage.stream("feed_inlet").mass - stage.stream("feed_outlet").mass for stage in stages)


def _of_membranes(prefixes: list[str], stages: list[PROModuleData]) -> Iterator[Measurable]:
    names = _names(prefixes, "permeate flow", "permeate", "permeate flow rate")
    yield Measurable(names, _signed(_FLOW), partial(_permeate, stages), is_usual=True)
    yield _plain(
        _names(prefixes, "water flux", "flux", "mean flux"),
        _FLUX,
        lambda: _permeate(stages, VOLUME_FLOW) / sum(stage.active_area() for stage in stages),
    )


def stage_prefixes(plant: Plant, number: int) -> list[str]:
    """What starts the names of a stage's quantities. Those of a plant's only stage need nothing."""
    return [*([""] if len(plant.stages) == 1 else []), f"stage {number}"]


def _of_stages(plant: Plant) -> Iterator[Measurable]:
    waters = plant.case.layout.waters
    for number, stage in enumerate(plant.stages, 1):
        prefixes = stage_prefixes(plant, number)
        yield from _of_membranes(prefixes, [stage])
        yield _plain(_names(prefixes, "recovery"), _SHARE, partial(si, stage.recovery[stage.time_point]))
        for side, water in zip(SIDES, (waters[0], waters[-1]), strict=True):
            for end, short, usual in (("outlet", "out", ("salinity", "pressure")), ("inlet", "in", ("pressure",))):
                names = _names(prefixes, f"{side} {end}", f"{side} {short}")
                yield from _of_stream(names, partial(stage.stream, f"{side}_{end}"), water, usual)
            drop = partial(_drop, stage, f"{side}_inlet", f"{side}_outlet")
            yield _plain(_names(prefixes, f"{side} pressure drop"), _signed(PRESSURE), drop)
    if len(plant.stages) > 1:
        yield from _of_membranes([""], plant.stages)


def pass_prefixes(plant: Plant, number: int) -> list[str]:
    """The same for a pass. Those of a plant's only membranes need nothing."""
    return [*([""] if not plant.stages and len(plant.passes()) == 1 else []), f"pass {number}"]


def _of_passes(plant: Plant) -> Iterator[Measurable]:
    for number, unit in enumerate(plant.passes(), 1):
        prefixes, now = pass_prefixes(plant, number), unit.time_point
        feeds = _names(prefixes, "feed", "inlet") + ("feed",) * (number == 1 and not plant.stages)
        for one in _of_stream(feeds, partial(unit.stream, "inlet"), "seawater", ("pressure",)):
            yield replace(one, names=one.names + _names(prefixes, "pressure")) if one.is_usual else one
        yield from _of_stream(_names(prefixes, "permeate"), partial(unit.stream, "permeate"), "seawater", ("salinity",))
        yield from _of_stream(
            _names(prefixes, *_BRINE_WORDS), partial(unit.stream, "retentate"), "seawater", ("pressure",)
        )
        drop = partial(_drop, unit, "inlet", "retentate")
        yield _plain(_names(prefixes, "pressure drop", "differential pressure"), _signed(PRESSURE), drop)
        yield _plain(_names(prefixes, "salt passage"), _SHARE, partial(_passage, unit))
        yield _plain(_names(prefixes, "rejection", "salt rejection"), _SHARE, partial(_rejection, unit))
        if isinstance(unit, ROModuleData):
            flux = partial(_ratio, si(unit.permeate_flow[now]), unit.active_area())
            yield _plain(_names(prefixes, "water flux", "flux", "mean flux"), _FLUX, flux)


def _ratio(dividend: Value, divisor: Value) -> Value:
    return dividend / divisor


def _passage(unit: SalineUnitData) -> Value:
    return unit.stream("permeate").concentration / unit.stream("inlet").concentration


def _rejection(unit: SalineUnitData) -> Value:
    return 1 - _passage(unit)


def _of_plant(plant: Plant) -> Iterator[Measurable]:
    def quantity(name: str) -> Callable[[], Value]:
        return lambda: plant.quantities[name]

    has_machines = not plant.graph.is_bare
    if (port := plant.product) is not None:
        yield from _of_stream(("product",), partial(stream_at, port), "seawater")
        yield _plain(("power consumption", "power"), _POWER, lambda: -plant.quantities["net_power"], True)
        names = "energy consumption", "specific energy consumption"
        yield _plain(names, _signed(SPECIFIC_ENERGY), quantity("energy_consumption"))
    yield _plain(("net power", "power"), _POWER, quantity("net_power"), has_machines and plant.product is None)
    for name in ("pump_power", "turbine_power") if has_machines else ():
        yield _plain((name.replace("_", " "),), _POWER, quantity(name), True)
    if plant.stages:
        yield _plain(("gross power",), _POWER, quantity("gross_power"))
        yield _plain(("power density",), _POWER_DENSITY, quantity("power_density"))


def _shaft_power(unit: SalineUnitData) -> Value:
    return -unit.shaft_work() if unit.machine == "turbine" else unit.shaft_work()


def _of_units(plant: Plant) -> Iterator[Measurable]:
    """Each port of every other unit, and each machine's power, under the names that the stream table shows."""
    waters = plant.case.layout.waters
    for unit in plant.units:
        if unit.local_name in plant.graph.waters or any(unit is one for one in (*plant.stages, *plant.passes())):
            continue
        prefixes = list(dict.fromkeys((plant.name_of(unit), unit.local_name)))
        if unit.machine:
            yield _plain(_names(prefixes, "power"), _POWER, partial(_shaft_power, unit))
        for port in unit.port_names:
            yield from _of_stream(_names(prefixes, port.replace("_", " ")), partial(unit.stream, port), waters[0])
