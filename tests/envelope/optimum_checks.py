"""Judge what the package says of an optimization. Each check raises `WrongError` with one line on what is wrong."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import Any

import pro_flowsheet as pro
from pro_flowsheet.plant.case.base import for_stage
from pro_flowsheet.plant.case.metrics import METRICS
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.investment import with_existing_plant
from pro_flowsheet.studies.optimization.optimizer import Optimizer
from pro_flowsheet.studies.optimization.start_points import with_entries
from pro_flowsheet.studies.optimization.statement import Statement, rests_on_power
from pro_flowsheet.studies.simulation.simulator import Simulator, prepared
from tests.envelope.checks import AGREEMENT, MARGINAL, WrongError, check_against_reference, require
from tests.envelope.reference import UnsolvedError
from tests.envelope.reference_plant import solve_plant

#: A decision moves by this share, and may gain no more than the errors of two meshes and the guards' clearance.
STEP, GAIN = 0.02, 3e-4
#: A share of the draw's osmotic pressure: the guard's 5e-5, and its clearance.
LEAST_APPROACH = 6e-5
INTEGER_KEYS = ("module.elements", "module.vessels", "swro.pass_1.vessels", "swro.pass_2.vessels")
#: The reference solves at most this many plants to rule out one optimization, as each takes up to a few seconds.
MOST_PLANTS = 60

#: The lower and upper bound of each decision, in SI.
Box = dict[str, tuple[float, float]]


def _whole_bounds(case: pro.Case, key: str) -> tuple[int, int]:
    """The case's own, or else those that the manual states."""
    given, (low, high) = case.numbers[key], case.bounds(key)
    reach = 4 if key.startswith("swro.") else 100
    least, most = (1, max(8, given)) if key == "module.elements" else (given / reach, given * reach)
    return math.ceil(least if low is None else low), math.floor(most if high is None else high)


def _decisions(case: pro.Case, objective: str, result: pro.Result | None = None) -> tuple[pro.Case, Box]:
    """The case with an entry for each decision, and their bounds. Default ones follow from the area as it is given.

    A `result` that makes no power has the narrower ones of a least loss.
    """
    case = prepared(case)[0]
    case = with_existing_plant(case) if objective == "npv" else case
    case = with_entries(case)
    found = Decisions.of(case, METRICS[objective])
    if result and rests_on_power(METRICS[objective], case) and result.get("saved_power_W", result["net_power_W"]) <= 0:
        found = found.for_least_loss(result.case.numbers)
    bounds = zip(found.keys, found.lower.tolist(), found.upper.tolist(), strict=True)
    box = {key: (low, high) for key, low, high in bounds if key not in INTEGER_KEYS}
    return case, box | {key: _whole_bounds(case, key) for key in case.optimize.vary or () if key in INTEGER_KEYS}


def _within(case: pro.Case, box: Box) -> pro.Case:
    """The case with these bounds written out, so that they no longer follow its numbers."""
    bounds = {}
    for key, ends in box.items():
        given = case.get(key)
        bounds[key] = [given.text_for(end) if hasattr(given, "si") else end for end in ends]
    return case.with_values({"optimize.bounds": bounds})


def _nearest(box: Box, key: str, number: float) -> float:
    """The nearest value that a decision may take."""
    number = min(max(number, box[key][0]), box[key][1])
    return round(number) if key in INTEGER_KEYS else number


def _allowed(simulator: Simulator, case: pro.Case, objective: str) -> Mapping[str, Any] | None:
    """The figures at a point that an optimizer may choose, or None."""
    try:
        summary = simulator.solve(case).to_dict()
    except pro.SolveError:
        return None
    stages = summary["stages"]
    drained = any(not 0 <= stage["recovery"] <= 1 - 2e-4 for stage in stages)
    forced = objective == "turbine_power" and any(s["feed_pressure_bar"] > s["draw_pressure_bar"] for s in stages)
    saturated = any(note["code"] == "salinity_beyond_model" for note in summary["notes"])
    return None if summary["violations"] or drained or forced or saturated else summary


def _is_pinched_at_both_ends(result: pro.Result) -> bool:
    """Whether some stage has less driving force left at both ends than the manual says that an optimum keeps."""
    for stage, profile in result.profiles.groupby("stage"):
        permeability = for_stage(result.case.membrane.water_permeability, stage).si * 1e5 * 3.6e6  # in LMH/bar
        greatest = permeability * profile["draw_osmotic_pressure_bar"].iloc[0]
        if math.hypot(*profile["water_flux_LMH"].iloc[[0, -1]]) < LEAST_APPROACH * greatest:
            return True
    return False


def _gain(result: pro.Result, other: Mapping[str, Any]) -> float:
    """How much better the other is. A net power is a difference, so it is judged on the size of the gross power."""
    goal = METRICS[result["objective"]]
    power = "saved_power_W" if "saved_power_W" in result else "net_power_W"
    rests = rests_on_power(goal, result.case)
    if rests and min(result[power], other[power]) <= 0:  # such a plant should lose as little as it can
        return (other[power] - result[power]) / max(abs(result[power]), abs(result["gross_power_W"]))
    size, useful = abs(result[goal.key]), abs(result[power])
    if rests and useful:
        size *= max(1.0, abs(result["gross_power_W"]) / useful)
    return (other[goal.key] - result[goal.key]) * (1 if goal.maximize else -1) / (size or 1.0)


def _check_from_cold(simulator: Simulator, result: pro.Result) -> None:
    """The optimum's own case gives the same objective, powers and recoveries, within the limits."""
    try:
        again = simulator.solve(result.case).to_dict()
    except pro.SolveError as error:
        raise WrongError(f"the optimum cannot be simulated: {error}") from None
    require(not again["violations"], f"simulating the optimum breaks a limit: {again['violations']}")
    powers = [f"{name}_power_W" for name in ("net", "turbine", "pump", "gross", "friction")]
    size = max(abs(result[key]) for key in powers)
    found = {"the objective": abs(_gain(result, again))} | {key: abs(again[key] - result[key]) / size for key in powers}
    for number, (ours, theirs) in enumerate(zip(again["stages"], result["stages"], strict=True), 1):
        found[f"the recovery of stage {number}"] = abs(ours["recovery"] - theirs["recovery"])
    for what, difference in found.items():
        require(difference <= AGREEMENT, f"simulating the optimum differs by {difference:.1e} in {what}")


def _check_steps(simulator: Simulator, result: pro.Result, box: Box) -> None:
    """No step up or down in a continuous decision is better, unless it crosses a bound that the optimum reports."""
    is_held_off_a_pinch = any(bound.endswith("are pinched") for bound in result["active_bounds"])
    for key in [key for key in box if key not in INTEGER_KEYS]:
        best = result.case.numbers[key]
        for factor in (1 - STEP, 1 + STEP):
            moved = _nearest(box, key, best * factor)
            if math.isclose(moved, best, rel_tol=1e-6):  # it is at that bound
                continue
            try:
                summary = _allowed(simulator, result.case.with_numbers({key: moved}), result["objective"])
            except pro.InputError:  # such as a brine beyond the solution model's range
                continue
            gain = _gain(result, summary) if summary else 0.0
            if gain > GAIN and is_held_off_a_pinch and _is_pinched_at_both_ends(simulator.result()):
                continue
            require(gain <= GAIN, f"{key} x {factor} is better by {gain:.1e}")


def _neighbouring_integers(result: pro.Result, box: Box) -> Iterator[tuple[str, int]]:
    for key in [key for key in box if key in INTEGER_KEYS]:
        best, (low, high) = round(result.case.numbers[key]), box[key]
        yield from ((key, count) for count in (best - 1, best + 1) if low <= count <= high)


def _check_integers(result: pro.Result, box: Box) -> None:
    """No neighbouring whole number is better, with the continuous decisions optimized for it."""
    continuous = {key: ends for key, ends in box.items() if key not in INTEGER_KEYS}
    for key, count in _neighbouring_integers(result, box):
        case = _within(result.case, continuous).with_values({key: count, "optimize.vary": list(continuous)})
        try:
            gain = _gain(result, pro.optimize(case, result["objective"]))
        except pro.InfeasibleError:
            continue
        except pro.ConvergenceError as error:
            raise UnsolvedError(f"there is no optimum to compare with at {key} = {count}: {error}") from None
        require(gain <= GAIN, f"{key} = {count} is better by {gain:.1e}")


def check_optimum(case: pro.Case, result: pro.Result) -> None:
    """It keeps its bounds and limits, simulates to the same answer from cold, and beats its neighbours."""
    require(not result["violations"], f"the optimum breaks a limit: {result['violations']}")
    box, numbers = _decisions(case, result["objective"], result)[1], result.case.numbers
    for key, (low, high) in box.items():
        if key in INTEGER_KEYS:
            chosen = result["decisions"].get(key)
            require(isinstance(chosen, int) and chosen == numbers[key], f"{key} is {chosen!r}, not a whole number")
        require(low * (1 - 1e-6) <= numbers[key] <= high * (1 + 1e-6), f"{key} is outside its bounds")
    explained = any("sensitivities" in warning for warning in result["warnings"])
    require(bool(result.get("sensitivities")) or explained, "the optimum has no sensitivities, and does not say why")
    simulator = Simulator()  # a new one builds its plant from cold
    _check_from_cold(simulator, result)
    _check_steps(simulator, result, box)
    _check_integers(result, box)


def check_other_start(case: pro.Case, result: pro.Result) -> None:
    """Optimize again within the same bounds, from well away from the optimum."""
    (case, box), start = _decisions(case, result["objective"], result), {}
    for key, (low, high) in box.items():
        best, factor = result.case.numbers[key], 0.6 if "pressure" in key or "recovery" in key else 3.0
        start[key] = _nearest(box, key, best * factor if low < best * factor < high else best / factor)
    try:
        other = pro.optimize(_within(case, box).with_numbers(start), result["objective"])
    except pro.SolveError as error:
        raise WrongError(f"another start fails: {error}") from None
    gain = _gain(result, other)
    require(abs(gain) <= AGREEMENT, f"another start ends {'better' if gain > 0 else 'worse'} by {abs(gain):.1e}")


def _centre(box: Box) -> dict[str, float]:
    """Decisions span decades, so this is the geometric mean, unless a bound is zero."""
    return {key: _nearest(box, key, math.sqrt(low * high) or high / 2) for key, (low, high) in box.items()}


def _halves(box: Box) -> list[Box]:
    """Cut across the decision that spans the largest ratio."""
    key = min(box, key=lambda key: box[key][0] / box[key][1])
    (low, high), middle = box[key], _centre(box)[key]
    if key in INTEGER_KEYS:
        middle = min(middle, high - 1)
        return [box | {key: (low, middle)}, box | {key: (middle + 1, high)}]
    return [box | {key: (low, middle)}, box | {key: (middle, high)}]


def _rule_out(case: pro.Case, whole_box: Box, objective: str, simulator: Simulator) -> None:
    """Cover the bounds with boxes, in each of which the reference finds one condition broken throughout.

    That it is broken at every corner and at the centre is taken as proof. This holds if its margin has no peak inside
    the box, as is so for friction, recovery, flux and dilution, which rise or fall steadily with each decision.
    """

    @cache
    def broken_at(point: tuple[float, ...]) -> set[tuple[str, str]]:
        if broken_at.cache_info().currsize >= MOST_PLANTS:
            raise UnsolvedError(
                f"the reference cannot run {MOST_PLANTS} points either, but they do not cover the bounds"
            )
        numbers = dict(zip(whole_box, point, strict=True))
        plant = solve_plant(case.with_numbers(numbers))
        broken = {what for what, margin in (plant.margins | plant.limit_margins()).items() if margin < -MARGINAL}
        if not broken:
            require(_allowed(simulator, case.with_numbers(numbers), objective) is None, f"it runs at {numbers}")
            raise UnsolvedError(f"the reference finds nothing plainly broken at {numbers}")
        return broken

    boxes = [whole_box]
    while boxes:
        box = boxes.pop(0)
        common = broken_at(tuple(_centre(box).values()))
        for corner in product(*box.values()):
            if not (common := common & broken_at(corner)):
                boxes += _halves(box)
                break


def check_unbounded(case: pro.Case) -> None:
    """Where the search for the most work per drawn water ends, the reference finds more than any drawn water gives."""
    optimizer = Optimizer(Statement("work_per_drawn").settled(case))
    result = pro.simulate(optimizer.reproduced(case).case)
    check_against_reference(result)
    work = result["work_per_drawn_kWh_m3"] * 36  # in bar
    require(work > result.profiles["draw_osmotic_pressure_bar"].max(), f"its work is only {work:.3g} bar")


def check_no_optimum(case: pro.Case, objective: str) -> None:
    """Look for a point that can run near the case's own, and then have the reference rule out all the others."""
    (case, box), simulator = _decisions(case, objective), Simulator()
    points = {}
    for pressure, flow in ((1, 1), (0.3, 1), (0.3, 5), (0.05, 5), (0.05, 0.2), (1, 0.2), (1, 20), (0.3, 20)):
        point = {key: _nearest(box, key, case.numbers[key] * (pressure if "pressure" in key else flow)) for key in box}
        points[tuple(point.values())] = point
    for point in points.values():
        require(_allowed(simulator, case.with_numbers(point), objective) is None, f"it runs at {point}")
    _rule_out(case, box, objective, simulator)
