"""How a plant performs in any state of its membranes, from solutions of its flowsheet on a grid of states.

The grid is even in the logarithms of the resistances, and its points are solved only as they are needed. They depend on
neither the cleanings nor the renewals, so one response serves every schedule, and a longer life needs few more.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pro_flowsheet.errors import ConvergenceError, Failure
from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.model.solver.kernel import Vector
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.fouling import AGEING_KEY, DOUBLING_KEYS
from pro_flowsheet.plant.flowsheets.ledger import REVENUES, Ledger
from pro_flowsheet.studies.lifetime.seasons import Seasons
from pro_flowsheet.studies.years.operator import Operator, Period

#: From one point of the grid to the next, the fastest resistance grows by about this share. Linear interpolation is
#: then off by at most an eighth of its square, times the relative curvature: about 0.1 %.
GRID_STEP = 0.1
#: A cell in which the plant stops is halved this often, which places the stop within 0.2 % of that resistance.
_HALVINGS = 6
_LMH = 1e-3 / HOUR


class State(NamedTuple):
    """All that changes how a plant runs over its life."""

    season: int
    #: Of each stage, in m3/m2.
    loads: Sequence[float]
    #: Of the membranes, in years.
    age: float
    #: The price of electricity over the first year's.
    price_index: float = 1.0


class Reading(NamedTuple):
    """How a plant runs in a state."""

    #: The `entries` of its ledger, at the first year's prices. Its power comes first.
    entries: Vector
    #: Of each stage, in m/s.
    fluxes: Vector
    #: In bar, at the first stage.
    draw_pressure: float
    #: Why it stands still, if it does.
    stop: Failure | None


class _Node(NamedTuple):
    numbers: Vector
    stop: Failure | None


class Response:
    """That of one design. `bought` is the ledger of its own point, and `resolution` divides the grid's step."""

    def __init__(
        self, case: Case, bought: Ledger[float], seasons: Seasons, operator: Operator, resolution: float
    ) -> None:
        self.case, self.bought, self.seasons, self.step = case, bought, seasons, GRID_STEP / resolution
        self._operator, self._stages = operator, case.stage_count
        self._cases = [seasons.case(case, season) for season in range(len(seasons.names))]
        #: The load that each m3/m2 of permeate leaves, in each season.
        self.strengths = [one.numbers.get("fouling.strength", 0.0) for one in self._cases]
        doublings = [case.numbers[key] for key in DOUBLING_KEYS if key in case.numbers and any(self.strengths)]
        #: The load at which the first resistance has doubled, if any grows.
        self.doubling_load = min(doublings, default=None)
        #: The share by which B rises in a year.
        self.ageing = case.numbers.get(AGEING_KEY, 0.0)
        self._follows_price = operator.follows_prices and bool(case.costs.electricity_escalation_per_year)
        self._nodes: dict[tuple[int, tuple[float, ...]], _Node] = {}

    @property
    def fouls(self) -> bool:
        """Whether the membranes change at all."""
        return bool(self.doubling_load or self.ageing)

    def at(self, state: State) -> Reading:
        """Interpolated between the corners of the simplex of the grid that holds the state."""
        place = self._place_of(state)
        for halvings in range(_HALVINGS + 1):
            weights, corners = _simplex(place, self.step / 2**halvings)
            nodes = [self._node(state.season, corner) for corner in corners]
            if len({node.stop is None for node in nodes}) == 1:
                numbers = np.dot(weights, [node.numbers for node in nodes])
                break
        else:
            numbers = nodes[weights.index(max(weights))].numbers
        stop, stages = nodes[weights.index(max(weights))].stop, self._stages
        return Reading(numbers[1 + stages :], numbers[1 : 1 + stages], float(numbers[0]), stop)

    def solved(self, state: State) -> Period:
        """The flowsheet's own solution in a state. Raises `ConvergenceError` if the solver fails."""
        case, periods = self._cases[state.season], self.seasons.periods
        if periods and (water := periods.dry_water(state.season)):
            period = self._operator.without(case, water)
        else:
            period = self._operator(case.with_values(self._values_of(state)))
        if period.has_failed:
            where = f"in period {periods.names[state.season]}, " if periods else ""
            raise ConvergenceError(f"{where}{described(state)}: {period.cause}")
        return period

    def _values_of(self, state: State) -> dict[str, object]:
        values: dict[str, object] = {}
        if self.doubling_load:
            values["fouling.load"] = [f"{load:.15g} m3/m2" for load in state.loads]
        if self.ageing:
            values["fouling.age_years"] = state.age
        if self._follows_price:
            price = self._cases[state.season].costs.electricity
            values["costs.electricity"] = price.text_for(state.price_index * price.si)
        return values

    def _place_of(self, state: State) -> list[float]:
        place = [math.log1p(load / self.doubling_load) for load in state.loads] if self.doubling_load else []
        place += [math.log1p(self.ageing * state.age)] if self.ageing else []
        return [*place, math.log(state.price_index)] if self._follows_price else place

    def _state_at(self, season: int, place: Sequence[float]) -> State:
        rest = iter(place)
        loads = [
            self.doubling_load * math.expm1(next(rest)) if self.doubling_load else 0.0 for _ in range(self._stages)
        ]
        age = math.expm1(next(rest)) / self.ageing if self.ageing else 0.0
        return State(season, loads, age, math.exp(next(rest, 0.0)))

    def _node(self, season: int, place: tuple[float, ...]) -> _Node:
        if (node := self._nodes.get((season, place))) is None:
            state = self._state_at(season, place)
            period = self.solved(state)
            node = self._nodes[season, place] = _Node(self._numbers(period, state.price_index), period.failure)
        return node

    def _numbers(self, period: Period, price_index: float) -> Vector:
        """The draw pressure, the fluxes, and then the ledger's entries."""
        running = [0.0] * (1 + self._stages)
        if period.summary and period.status == "ok":
            stages = period.summary["stages"]
            running = [stages[0]["draw_pressure_bar"], *(max(one["mean_flux_LMH"], 0.0) * _LMH for one in stages)]
        ledger = self.bought.filled_from(period.ledger)
        for name in ledger.rates.keys() & REVENUES:
            ledger.rates[name] /= price_index
        return np.array([*running, *ledger.entries()])


def described(state: State) -> str:
    """The state of the membranes, in words."""
    loads = " / ".join(f"{load:.3g}" for load in state.loads)
    return f"with a load of {loads} m3/m2 on membranes {state.age:.3g} years old"


def _simplex(place: Sequence[float], step: float) -> tuple[list[float], list[tuple[float, ...]]]:
    """The weights and the corners for linear interpolation at a place, by Kuhn's division of a cube.

    From the cell's lowest corner it goes one step along each axis in turn, so N axes need N + 1 corners and not 2^N.
    """
    corner = [math.floor(position / step) for position in place]
    shares = [position / step - index for position, index in zip(place, corner, strict=True)]
    weights, corners, before = [], [], 1.0
    for share, axis in [*sorted(zip(shares, range(len(place)), strict=True), reverse=True), (0.0, None)]:
        if before > share:
            weights.append(before - share)
            corners.append(tuple(index * step for index in corner))
        if axis is not None:
            corner[axis] += 1
        before = share
    return weights, corners
