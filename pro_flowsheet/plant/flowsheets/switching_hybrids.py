"""The hybrids of Touati, Tadeo and Elfil (2017), which paths cannot say.

An equation of their own switches their exchanger between being short of brine and being short of seawater.
"""

from collections.abc import Callable

from pyomo.environ import Constraint, value
from pyomo.network import Port

from pro_flowsheet.model.physics.maths import Value, smooth_abs
from pro_flowsheet.model.unit_models.junctions import stream_at
from pro_flowsheet.model.unit_models.two_pass import TwoPassSWROData
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.intakes import add_intake, seawater_intake, size_intake
from pro_flowsheet.plant.flowsheets.network import Pressure
from pro_flowsheet.plant.flowsheets.passes import add_swro

#: Where a plant switches between two ways of running, it blends them over this share of a flow. The result is still
#: a plant that could be built, with a trickle through the machine that is not needed.
_BLEND = 1e-3
Feed = Callable[[Builder, TwoPassSWROData], Port]


def _lesser(first: Value, second: Value) -> Value:
    return (first + second - first * smooth_abs(1 - second / first, _BLEND)) / 2


def _desalinate(plant: Builder, seawater: Port, brine_pressure: Pressure) -> TwoPassSWROData:
    """The passes and their machines; the product leaves the plant."""
    swro = add_swro(plant)
    size_intake(plant, None, swro.product)
    plant.connect(seawater, swro.inlet)
    plant.set_pressure(swro.brine, brine_pressure)
    plant.discharge(swro.product)
    plant.product = swro.product
    return swro


def _match_flow(plant: Builder, intake: Port, volume: Value) -> None:
    """Make an intake's flow follow an expression of streams upstream, just after that intake is added."""
    unit = intake.parent_block()
    unit.matched_flow = Constraint(expr=stream_at(plant.treated(intake)).volume == volume)
    plant.estimates[unit.local_name] = lambda: value(volume)


def switching_hybrid(feed: Feed, plant: Builder) -> None:
    """The diluted draw lifts as much seawater as it can to the draw pressure, and a turbine takes what is left."""
    pressure, seawater = plant.draw_pressure(1), seawater_intake(plant)
    exchanger, intake = plant.exchanger("draw_exchanger"), stream_at(plant.treated(seawater)).volume
    lifted, rest = plant.split("seawater_split", seawater, lambda: 0.7 * value(intake))
    pumped = plant.pump("draw_pump", rest, pressure)
    boosted = plant.pump("draw_booster", plant.lift(exchanger, lifted), None)
    swro = _desalinate(plant, plant.mix("seawater_mixer", pumped, boosted), pressure)
    diluted = plant.stage(swro.brine, feed(plant, swro))
    usable = _lesser(intake, stream_at(diluted).volume * (1 - exchanger.leakage))
    brine, surplus = plant.split("draw_split", diluted, lambda: value(usable / (1 - exchanger.leakage)))
    exchanger.matched_flow = Constraint(expr=stream_at(lifted).volume == usable)
    plant.discharge(plant.recover(exchanger, brine))
    plant.discharge(plant.turbine("turbine_1", surplus))


def _retentate(plant: Builder, swro: TwoPassSWROData) -> Port:
    return plant.valve("retentate_valve", swro.retentate, plant.feed_pressure())


def _blend(plant: Builder, swro: TwoPassSWROData) -> Port:
    if swro.config.passes == 1:  # there is no retentate, so it is all seawater
        seawater = seawater_intake(plant, "feed_intake_1", given_flow=False, water="feed")
        _match_flow(plant, seawater, swro.stream("brine").volume)
        return plant.pump("feed_pump_1", seawater, plant.feed_pressure())
    retentate, seawater = (
        _retentate(plant, swro),
        seawater_intake(plant, "feed_intake_1", given_flow=False, water="feed"),
    )
    brine, own = swro.stream("brine").volume, swro.stream("retentate").volume
    _match_flow(plant, seawater, brine - _lesser(brine, own))
    return plant.mix("feed_mixer", retentate, plant.pump("feed_pump_1", seawater, None))


def _external(plant: Builder, swro: TwoPassSWROData) -> Port:
    if swro.config.passes == 2:
        plant.discharge(plant.valve("retentate_valve", swro.retentate))
    if plant.case.feed.flow is None:
        feed = add_intake(
            plant, "feed_intake_1", "feed.salinity", plant.case.temperature_key("feed"), None, True, "feed"
        )
        _match_flow(plant, feed, swro.stream("brine").volume)
    else:
        feed = plant.feed_intake(1)
    return plant.pump("feed_pump_1", feed, plant.feed_pressure())


#: They differ only in what PRO is fed.
FEEDS = {"swro_pro_retentate": _retentate, "swro_pro_blend": _blend, "swro_pro_external": _external}
