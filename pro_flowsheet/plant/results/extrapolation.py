"""The warnings that a membrane or a solution model is used far from the conditions in which it holds."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.properties import IdealNaCl, NaCl
from pro_flowsheet.model.properties.nonideality import excessive_ideal_error
from pro_flowsheet.notes import Note, Side, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.quantities import CONCENTRATION, SALINITY, Quantity
from pro_flowsheet.plant.case.solutes import analysed_waters

#: How far beyond either end of a tested range is "far", as a share of that end. It is an assumption: about the step
#: from one run of a bench series to the next, so that going one step further than the laboratory draws no warning.
MARGIN = 0.25
#: In Pa, added to the margin. A test with no applied pressure still has about this much from its pumps and friction.
PRESSURE_ALLOWANCE = 1 * BAR
#: Added to the feed's margin, as a share of the draw's salinity. Many tests use deionized water, and a feed this weak
#: takes only a few percent from the driving force.
FEED_ALLOWANCE = 0.05


def extrapolations(case: Case, stage: int, where: str, pressure: float, draw: float, feed: float) -> Iterator[Note]:
    """A warning for each condition that is far outside its tested range.

    Args:
        case: The case whose `[membrane]` gives the ranges.
        stage: The stage whose membrane is meant, counted from 1.
        where: What a warning calls the place, such as "stage_1".
        pressure: The draw's pressure less the feed's, in Pa.
        draw: The draw's salinity as it enters, in kg/m3.
        feed: The feed's, likewise.
    """
    assert case.membrane is not None
    conditions = (
        ("tested_pressure", "pressure difference", pressure, PRESSURE_ALLOWANCE),
        ("tested_draw_salinity", "draw salinity", draw, 0.0),
        ("tested_feed_salinity", "feed salinity", feed, FEED_ALLOWANCE * draw),
    )
    for key, condition, value, allowance in conditions:
        ends = case.membrane.tested(key, stage)
        if not ends:
            continue
        is_pressure = key == "tested_pressure"
        low, high = (end.si if is_pressure else _concentration(case, end) for end in ends)
        if (1 - MARGIN) * low - allowance <= value <= (1 + MARGIN) * high + allowance:
            continue
        shown = f"{value / BAR:.3g} bar" if is_pressure else f"{value:.3g} g/L"
        span = f"at {ends[0]}" if low == high else f"from {ends[0]} to {ends[1]}"
        code = "above_tested_pressure" if is_pressure and value > high else "untested"
        side = Side.UPPER if value > high else Side.LOWER
        yield warning(
            code, key=f"membrane.{key}", unit=where, side=side, value=value, condition=condition, shown=shown, span=span
        )


def solution_model(case: Case) -> str:
    """The one that a membrane's values must suit. For NaCl, an analysed water agrees with `nacl`."""
    return NaCl.name if analysed_waters(case) else case.solution.model


def other_solution_model(case: Case) -> Iterator[Note]:
    """A warning if A, B and S were fitted with another solution model than the case's."""
    used = solution_model(case)
    fitted_with = case.get("membrane.fitted_with") or ()
    for model in dict.fromkeys([fitted_with] if isinstance(fitted_with, str) else fitted_with):
        if model != used:
            yield warning("fitted_with_other_model", key="membrane.fitted_with", fitted=model, used=used)


class Water(NamedTuple):
    """A stream, by what a warning calls it, with its concentration in kg/m3 and its temperature in K."""

    name: str
    concentration: float
    temperature: float


def nonideal_waters(model: str, waters: Iterable[Water], by_volume: bool = True) -> Iterator[Note]:
    """If the solution `model` is the ideal one, a warning of the water whose osmotic pressure it misses by most.

    `by_volume` is False if the user gave the salinity as a mass fraction.
    """
    if model != IdealNaCl.name:
        return
    errors = ((excessive_ideal_error(water.concentration, water.temperature, by_volume), water) for water in waters)
    missed = [(error, water) for error, water in errors if error is not None]
    if missed:
        error, water = max(missed, key=lambda pair: abs(pair[0]))
        words = {"model": model, "water": water.name, "beyond": "above" if error > 0 else "below"}
        yield warning("not_ideal", key="solution.model", value=error, percent=100 * abs(error), **words)


def _concentration(case: Case, salinity: Quantity) -> float:
    """In kg/m3 at the draw's temperature. Moles are those of the case's solute."""
    solution = case.solution_for()
    if salinity.molar_mass and solution.molar_mass:
        salinity = SALINITY.for_solution(solution).read_one(salinity)
    if salinity.base == CONCENTRATION:
        return salinity.si
    return as_float(solution.concentration(salinity.si, case.get(case.temperature_key("draw")).si))
