"""Draw a result's process flow diagram as SVG."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from random import Random
from typing import NamedTuple

from markupsafe import Markup

from pro_flowsheet.errors import InputError
from pro_flowsheet.output.drawing import symbols
from pro_flowsheet.output.drawing.placement import Line, Point, backward_lines, place
from pro_flowsheet.output.drawing.routing import Router
from pro_flowsheet.output.drawing.symbols import DOWN, LEFT, RIGHT, UP, Box, Nozzle, Symbol
from pro_flowsheet.output.equipment import idle_machines
from pro_flowsheet.output.rendering import render
from pro_flowsheet.output.tags import TaggedPlant, Unit, tagged
from pro_flowsheet.plant.graphs.graph import JUNCTIONS, End
from pro_flowsheet.plant.results.result import Result

#: In pixels: round the whole diagram, and on each side of a line that another passes under.
_MARGIN, _GAP = 8, 4
#: In pixels, between symbols that stand one above the other. A tight sheet has straighter lines, if they fit.
_ROW_GAPS = (20, 0)
#: These keep the trials to a few tenths of a second. A large plant gets just one.
_MOST_ORDERS, _LINES_TO_ROUTE = 6, 300


class Placed(NamedTuple):
    """A symbol on the sheet."""

    symbol: Symbol
    x: int
    y: int
    is_idle: bool

    def nozzle(self, port: str) -> Nozzle:
        """One of its nozzles, on the sheet."""
        nozzle = self.symbol.nozzles[port]
        return nozzle._replace(x=nozzle.x + self.x, y=nozzle.y + self.y)

    def boxes(self) -> list[Box]:
        """All that lines must keep clear of."""
        return [box.moved(self.x, self.y) for box in self.symbol.boxes()]


class Route(NamedTuple):
    """A stream's line. The leg before a pretreatment that does not change it has no number."""

    points: list[Point]
    number: int | None
    number_at: Point


class Diagram(NamedTuple):
    """All that is drawn."""

    symbols: dict[str, Placed]
    routes: list[Route]
    #: What its lines cost in detours, bends and crossings.
    excess: float


def flowsheet_svg(result: Result) -> str:
    """Draw a plant's process flow diagram, from the intakes on the left to the discharges.

    Each unit has the tag by which the report lists it, such as P-101. Each stream carries the number of its row in
    `result.streams`, from 1; those inside a bundled SWRO plant follow. A pump or a turbine that has no work at this
    operating point is dashed, and marked as idle.

    Args:
        result: A result of `simulate` or `optimize`.

    Returns:
        The text of an SVG file.

    Raises:
        InputError: If it is given anything but one result.

    Example:
        >>> import pro_flowsheet as pro
        >>> svg = pro.flowsheet_svg(pro.simulate("river_sea"))
        >>> svg.startswith("<svg"), ">T-101<" in svg
        (True, True)
    """
    if not isinstance(result, Result):
        raise InputError(
            f"a flowsheet is drawn from one result of simulate or optimize, not a {type(result).__name__}."
        )
    return str(draw_flowsheet(result, "arrow"))


def draw_flowsheet(result: Result, marker: str) -> Markup:
    """The diagram, for a template. `marker` names its arrowhead, and must differ among the diagrams of one page."""
    diagram = laid_out(tagged(result), idle_machines(result))
    boxes = [box for placed in diagram.symbols.values() for box in placed.boxes()]
    sheet = symbols.around([*boxes, *(Box(x, y, x, y) for route in diagram.routes for x, y in route.points)])
    return render(
        "flowsheet.svg",
        left=round(sheet.left) - _MARGIN,
        top=round(sheet.top) - _MARGIN,
        width=round(sheet.right - sheet.left) + 2 * _MARGIN,
        height=round(sheet.bottom - sheet.top) + 2 * _MARGIN,
        marker=marker,
        diagram=diagram,
        paths=_paths([route.points for route in diagram.routes]),
        diamond=symbols.DIAMOND,
    )


def laid_out(plant: TaggedPlant, idle: Collection[str] = ()) -> Diagram:
    """Each symbol in its place, and each line: the tidiest of a few trials."""
    numbers = _lines(plant)
    lines = list(numbers)
    drawn = {name: _symbol(unit, lines, name in idle) for name, unit in plant.units.items()}
    for stream in (stream for stream in plant.streams if stream.leaves):
        # Water that leaves toward the left goes on that way.
        facing = RIGHT if drawn[stream.source.unit].nozzles[stream.source.port].facing == LEFT else LEFT
        drawn[_flag_name(stream.number)] = symbols.flag(plant.place(stream.target), "inlet", facing, False)
    trials = islice(_trials(plant, drawn, lines), max(1, _LINES_TO_ROUTE // len(lines)))
    return min((_routed(trial, numbers, idle) for trial in trials), key=lambda diagram: diagram.excess)


def _trials(
    plant: TaggedPlant, drawn: Mapping[str, Symbol], lines: Sequence[Line]
) -> Iterator[dict[str, tuple[Symbol, Point]]]:
    """Graphviz's answer depends on the order in which it is told things, so it is asked in several."""
    junctions = [unit for unit in plant.units.values() if unit.kind in JUNCTIONS]
    backward, dice = backward_lines(drawn, lines), Random(0)
    for _ in range(_MOST_ORDERS):
        for gap in _ROW_GAPS:
            # One placement shows which way the branches of the junctions should point.
            centres = place(drawn, lines, backward, gap)
            turned = {**drawn, **{unit.name: _turned(unit, drawn, centres, lines, backward) for unit in junctions}}
            yield {name: (turned[name], centre) for name, centre in place(turned, lines, backward, gap).items()}
        drawn, lines = dict(dice.sample(list(drawn.items()), len(drawn))), dice.sample(lines, len(lines))


def _routed(
    trial: Mapping[str, tuple[Symbol, Point]], numbers: Mapping[Line, int | None], idle: Collection[str]
) -> Diagram:
    placed = {name: Placed(symbol, *centre, name in idle) for name, (symbol, centre) in trial.items()}
    ends = {line: [placed[end.unit].nozzle(end.port) for end in line] for line in numbers}
    obstacles = (box for one in placed.values() for box in one.boxes())
    router = Router(obstacles, (nozzle for pair in ends.values() for nozzle in pair))
    points = {line: router.route(*ends[line]) for line in sorted(numbers, key=lambda line: _distance(*ends[line]))}
    routes = [Route(points[line], number, ends[line][0].out(symbols.NUMBER_AT)) for line, number in numbers.items()]
    return Diagram(placed, routes, router.excess)


def _distance(outlet: Nozzle, inlet: Nozzle) -> int:
    return abs(outlet.x - inlet.x) + abs(outlet.y - inlet.y)


def _flag_name(stream: int) -> str:
    """No unit's name has a space."""
    return f"end of {stream}"


def _lines(plant: TaggedPlant) -> dict[Line, int | None]:
    lines: dict[Line, int | None] = {}
    for stream in plant.streams:
        source = stream.source
        if stream.through:
            lines[source, End(stream.through, "inlet")] = None
            source = End(stream.through, "outlet")
        lines[source, End(_flag_name(stream.number), "inlet") if stream.leaves else stream.target] = stream.number
    return lines


def _symbol(unit: Unit, lines: Sequence[Line], is_idle: bool) -> Symbol:
    outlets, inlets = ([end.port for end in ends if end.unit == unit.name] for ends in zip(*lines, strict=True))
    if unit.kind in JUNCTIONS:
        return symbols.junction(unit.tag, dict.fromkeys(inlets, LEFT) | dict.fromkeys(outlets, RIGHT), outlets)
    if unit.kind == "intake":
        return symbols.captioned(symbols.flag(unit.service.replace(" intake", ""), "outlet", RIGHT, True), unit.tag, "")
    symbol = symbols.captioned(
        symbols.unit_symbol(unit.kind, inlets, outlets), unit.tag, unit.service + " (idle)" * is_idle
    )
    return replace(symbol, fill="#fff") if is_idle else symbol


def _turned(
    unit: Unit, drawn: Mapping[str, Symbol], centres: Mapping[str, Point], lines: Sequence[Line], backward: set[Line]
) -> Symbol:
    """A junction whose branch, which is the one of its two like arms that strays the further, points up or down."""

    def height(end: End) -> int:
        return centres[end.unit][1] + drawn[end.unit].nozzles[end.port].y

    side = 0 if unit.kind == "split" else 1
    arms = [line for line in lines if line[side].unit == unit.name]
    drops = {line: height(line[1 - side]) - centres[unit.name][1] for line in arms}
    straight, branch = sorted(arms, key=lambda line: (line in backward, abs(drops[line])))
    nozzles = drawn[unit.name].nozzles
    facings = {port: nozzle.facing for port, nozzle in nozzles.items()}
    facings[branch[side].port] = DOWN if drops[branch] > (0 if branch in backward else drops[straight]) else UP
    return symbols.junction(unit.tag, facings, [port for port, nozzle in nozzles.items() if nozzle.is_outlet])


def _paths(lines: Sequence[Sequence[Point]]) -> list[str]:
    """Each as an SVG path. Where two cross, the upright one has a gap."""
    level = [(min(x1, x2), max(x1, x2), y1) for points in lines for (x1, y1), (x2, y2) in pairwise(points) if y1 == y2]
    paths = []
    for points in lines:
        steps = ["M{} {}".format(*points[0])]
        for (x1, y1), (x2, y2) in pairwise(points):
            way = 1 if y2 > y1 else -1
            crossed = [y for left, right, y in level if left < x1 < right and min(y1, y2) < y < max(y1, y2)]
            steps += [f"V{y - way * _GAP}m0 {2 * way * _GAP}" for y in sorted(crossed, reverse=way < 0)]
            steps.append(f"L{x2} {y2}")
        paths.append("".join(steps))
    return paths
