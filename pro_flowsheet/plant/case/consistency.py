"""The checks that span a case's tables."""

from typing import TYPE_CHECKING

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import ZERO_CELSIUS
from pro_flowsheet.model.physics.membrane import PROPERTIES
from pro_flowsheet.model.properties.analysed import AnalysedSolution
from pro_flowsheet.plant.case.base import BadKeyError, for_stage
from pro_flowsheet.plant.case.exchange import check_currencies
from pro_flowsheet.plant.case.keys import numeric_keys
from pro_flowsheet.plant.case.layouts import is_fraction_key
from pro_flowsheet.plant.case.solutes import analysis_keys
from pro_flowsheet.plant.case.waters import ImpliedSalinity

if TYPE_CHECKING:
    from pro_flowsheet.plant.case.schema import Case

MAX_STAGES = 100
#: For each water that a plant takes in. Some hybrids match their feed's flow to the brine's, but a draw's feed has one.
_NEEDED = {
    "draw": ("draw.salinity", "draw.flow", "feed.salinity", "feed.flow"),
    "seawater": ("swro",),
    "feed": ("feed.salinity",),
}


def check_consistency(case: "Case") -> None:
    """Raise `BadKeyError` if a table lacks what another needs, or contradicts it."""
    _check_layouts(case)
    needed = [key for water in case.layout.waters for key in _NEEDED[water]]
    needed += ["feed.flow"] if case.layout.shares_brine or (case.own_layout and case.layout.feeds) else []
    needed += ["membrane", "module"] if case.layout.stages != 0 else []
    needed += ["stages"] if case.layout.stages is None else []
    for key in needed:
        if case.get(key) is None and not (key.endswith(".flow") and case.get(key.replace(".", ".available_"))):
            example = f" Give {case.measure(key).accepted()}" if key in numeric_keys(type(case)) else ""
            example += " Or give its analysis." if key.endswith(".salinity") else ""
            raise BadKeyError(key, f"missing; the configuration {case.configuration} needs it.{example}")
    for side in ("draw", "feed"):
        _check_water(case, f"{side}.salinity", case.temperature_key(side))
    if case.swro_plant:
        _check_brine(case)
    _check_membrane_temperatures(case)
    _check_optimize(case)
    check_currencies(case)
    case.distributions()


def _check_layouts(case: "Case") -> None:
    for name, layout in (case.layouts or {}).items():
        try:
            layout.check(case.feed.pressure is not None)
            stages = layout.configuration(case.feed.pressure is not None).stages or 0
        except InputError as error:
            raise BadKeyError(f"layouts.{name}", str(error)) from None
        if stages > MAX_STAGES:
            raise BadKeyError(f"layouts.{name}", f"has {stages} stages, and the limit is {MAX_STAGES}.")


def _check_water(case: "Case", salinity_key: str, temperature_key: str) -> None:
    model, temperature = case.solution_for(salinity_key), case.get(temperature_key)
    low, high = model.temperature_range
    if not low - 1e-9 <= temperature.si <= high + 1e-9:
        span = f"{low - ZERO_CELSIUS:g} to {high - ZERO_CELSIUS:g} degC"
        raise BadKeyError(temperature_key, f"{temperature} is outside the {model.name} model's range, {span}.")
    salinity = case.get(salinity_key)
    if salinity and case.mass_fraction(salinity_key, temperature.si) > model.max_mass_fraction * (1 + 1e-9):
        if isinstance(model, AnalysedSolution):
            key = (
                f"{salinity_key.partition('.')[0]}.analysis" if isinstance(salinity, ImpliedSalinity) else salinity_key
            )
            raise BadKeyError(
                key,
                f"{salinity} is more than the {1000 * model.max_mass_fraction:.3g} g/kg to which this water is "
                "modelled. Beyond that its salts crystallize, or PHREEQC's data end.",
            )
        span = f"0 to {1000 * model.max_mass_fraction:g} g/kg"
        raise BadKeyError(salinity_key, f"{salinity} is outside the {model.name} model's range, {span}.")


def _check_brine(case: "Case") -> None:
    assert case.swro is not None
    if case.own_layout:
        passes = case.own_layout.graph(case.feed.pressure is not None).named("ro")
        if len(passes) != case.swro.pass_count:
            problem = f"needs one value for each ro of {case.configuration}, which has {' and '.join(passes)}."
            raise BadKeyError("swro.recovery", problem)
    elif case.stage_count and case.layout.pro_feed == "retentate" and case.swro.pass_count == 1:
        problem = f"gives one pass, but {case.configuration} feeds its PRO with the retentate of a second."
        raise BadKeyError("swro.recovery", problem)
    _check_water(case, "swro.seawater_salinity", case.temperature_key("draw"))
    brine, most = (
        case.concentration("swro.seawater_salinity") * case.swro.brine_factor(),
        case.highest_concentration(),
    )
    if brine > most * (1 + 1e-9):
        problem = f"makes a brine of {brine:.4g} g/L, beyond the {case.solution_for().name} model's {most:.4g} g/L."
        raise BadKeyError("swro.recovery", f"{for_stage(case.swro.recovery, 1):g} {problem}")


def _check_membrane_temperatures(case: "Case") -> None:
    draw, feed = (case.get(case.temperature_key(side)).si for side in ("draw", "feed"))
    for key in PROPERTIES:
        for law in case.get(f"membrane.{key}_law") or ():
            if not law.valid:
                continue
            temperature = law.temperature(draw, feed)
            if not law.valid[0].si - 1e-9 <= temperature <= law.valid[1].si + 1e-9:
                raise BadKeyError(
                    f"membrane.{key}_law",
                    f"holds from {law.valid[0]} to {law.valid[1]}, but the streams' temperatures put the membrane "
                    f"at {law.valid[0].text_for(temperature, 4)}.",
                )


def _check_optimize(case: "Case") -> None:
    try:
        table, fitted_to = "vary", analysis_keys(case) if case.optimize.vary else ()
        for key in case.optimize.vary or ():
            case.measure(key)
            if key in fitted_to:
                raise InputError(f"{key} cannot be a decision, as the chemistry is fitted to it. Sweep it instead.")
            if is_fraction_key(key) and case.get(key) is None:
                raise InputError(f"{key} is not among the case's fractions.")
        for key in case.optimize.bounds:
            table = f"bounds.{key}"
            case.bounds(key)
    except InputError as error:
        raise BadKeyError(f"optimize.{table}", str(error)) from None
