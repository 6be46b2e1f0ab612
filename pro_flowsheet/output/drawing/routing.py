"""Run the lines of a diagram at right angles, round its symbols and lettering. Graphviz's own ignore nozzles."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, product

from pro_flowsheet.output.drawing.placement import Point
from pro_flowsheet.output.drawing.symbols import DOWN, GRID, LEFT, RIGHT, UP, Box, Direction, Nozzle

#: What each costs, in steps along the grid. The last two happen only where there is no other way.
_BEND, _CROSSING, _BESIDE, _SHARED, _BLOCKED = 4.0, 8.0, 0.3, 300.0, 1000.0
#: In pixels, between a line and any lettering.
_CLEARANCE = 2
_State = tuple[Point, Direction]


def _is_level(direction: Direction) -> bool:
    return direction in (LEFT, RIGHT)


def _steps(start: Point, end: Point) -> float:
    return (abs(start[0] - end[0]) + abs(start[1] - end[1])) / GRID


class Router:
    """Finds one line after another, each by the A* search, and keeps later ones off the earlier."""

    def __init__(self, obstacles: Iterable[Box], nozzles: Iterable[Nozzle]) -> None:
        self._blocked = {point for box in obstacles for point in _points_in(box)}
        #: The ends of the nozzles' straight runs, which are kept for their own lines.
        self._tips = {nozzle.tip() for nozzle in nozzles}
        #: Each point that a line passes, with whether it is level there. A corner is both level and upright.
        self._taken: set[tuple[Point, bool]] = set()
        #: What the lines so far cost beyond the distances that they span.
        self.excess = 0.0

    def route(self, outlet: Nozzle, inlet: Nozzle) -> list[Point]:
        """The ends and corners of a line between two nozzles that are in their places."""
        points = [(outlet.x, outlet.y), *self._search(outlet, inlet), (inlet.x, inlet.y)]
        for start, end in pairwise(points):
            self._taken |= {(point, start[1] == end[1]) for point in (start, end)}
        triples = zip(points, points[1:], points[2:], strict=False)
        corners = (point for before, point, after in triples if before[0] != after[0] and before[1] != after[1])
        return [points[0], *corners, points[-1]]

    def _search(self, outlet: Nozzle, inlet: Nozzle) -> list[Point]:
        goal, arrival = inlet.tip(), (-inlet.facing[0], -inlet.facing[1])
        start: _State = outlet.tip(), outlet.facing
        costs, earlier, queue = {start: 0.0}, dict[_State, _State](), [(0.0, start)]
        while (state := heapq.heappop(queue)[1]) != (goal, arrival):
            for following, cost in self._moves(state, goal):
                if (total := costs[state] + cost) < costs.get(following, math.inf):
                    costs[following], earlier[following] = total, state
                    heapq.heappush(queue, (total + _steps(following[0], goal), following))
        self.excess += costs[state] - _steps(start[0], goal)
        states = [state]
        while states[-1] != start:
            states.append(earlier[states[-1]])
        return list(dict.fromkeys(point for point, _ in reversed(states)))

    def _moves(self, state: _State, goal: Point) -> Iterator[tuple[_State, float]]:
        """A turn on the spot, or a step ahead."""
        (x, y), heading = state
        level = _is_level(heading)
        touches = ((x, y), not level) in self._taken
        for turned in (UP, DOWN) if level else (LEFT, RIGHT):
            yield ((x, y), turned), _BEND + _SHARED * touches
        ahead = x + GRID * heading[0], y + GRID * heading[1]
        beside = [(ahead[0] + side * heading[1], ahead[1] + side * heading[0]) for side in (-GRID, GRID)]
        cost = 1 + _CROSSING * ((ahead, not level) in self._taken) + _SHARED * ((ahead, level) in self._taken)
        cost += _BESIDE * sum((point, level) in self._taken for point in beside)
        cost += _BLOCKED * (ahead != goal and (ahead in self._blocked or ahead in self._tips))
        yield (ahead, heading), cost


def _points_in(box: Box) -> Iterator[Point]:
    def lines(low: float, high: float) -> range:
        return range(GRID * math.ceil((low - _CLEARANCE) / GRID), math.floor(high + _CLEARANCE) + 1, GRID)

    return product(lines(box.left, box.right), lines(box.top, box.bottom))
