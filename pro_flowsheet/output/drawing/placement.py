"""Place the symbols of a diagram from left to right, by Graphviz's layered layout."""

import math
from collections.abc import Collection, Mapping, Sequence

import networkx as nx
from pygraphviz import AGraph

from pro_flowsheet.output.drawing.symbols import GRID, LEFT, RIGHT, Box, Symbol
from pro_flowsheet.plant.graphs.graph import End

Point = tuple[int, int]
Line = tuple[End, End]
#: In pixels, between two columns of symbols.
_GAP = 10
_POINTS_PER_INCH = 72
#: How much more it matters that a line is straight if its two nozzles face each other. A flag gives way first.
_STRAIGHT_WEIGHT, _FLAG_WEIGHT = 50, 15


def backward_lines(symbols: Mapping[str, Symbol], lines: Sequence[Line]) -> set[Line]:
    """Those that run from right to left: the ones that close a loop, and those to a flag that points that way."""
    forward, backward = nx.DiGraph(), set()
    forward.add_nodes_from(symbols)

    def faces_right(end: End) -> bool:
        return symbols[end.unit].nozzles[end.port].facing == RIGHT

    # A loop is best closed at an inlet that faces back along it, or else as far as can be from the first intake.
    flows = nx.DiGraph((source.unit, target.unit) for source, target in lines if not faces_right(target))
    flows.add_node(first := next(iter(symbols)))
    depths = nx.single_source_shortest_path_length(flows, first)
    for source, target in sorted(lines, key=lambda line: (faces_right(line[1]), depths.get(line[0].unit, 0))):
        is_flag = len(symbols[target.unit].nozzles) == 1
        if (is_flag and faces_right(target)) or nx.has_path(forward, target.unit, source.unit):
            backward.add((source, target))
        else:
            forward.add_edge(source.unit, target.unit)
    return backward


def place(
    symbols: Mapping[str, Symbol], lines: Sequence[Line], backward: Collection[Line], row_gap: int
) -> dict[str, Point]:
    """The centre of each symbol, on the grid. No two extents overlap."""
    graph = AGraph(directed=True, strict=False, rankdir="LR", splines="none")
    graph.graph_attr.update(ranksep=_GAP / _POINTS_PER_INCH, nodesep=row_gap / _POINTS_PER_INCH)
    nodes = {name: str(number) for number, name in enumerate(symbols)}  # so no name of a user's reaches Graphviz
    cells = {name: _on_grid(symbol.extent()) for name, symbol in symbols.items()}
    for name, node in nodes.items():
        graph.add_node(node, shape="plain", label=_rows(cells[name]))

    def row(end: End) -> str:
        return f"y{symbols[end.unit].nozzles[end.port].tip()[1] - cells[end.unit].top:.0f}"

    for line in lines:
        left, right = reversed(line) if line in backward else line
        facings = [symbols[end.unit].nozzles[end.port].facing for end in (left, right)]
        # The fewest nozzles at its ends: a flag has one, and a module or an exchanger four.
        fewest = min(len(symbols[end.unit].nozzles) for end in line)
        weight = 1 if facings != [RIGHT, LEFT] else _FLAG_WEIGHT if fewest == 1 else _STRAIGHT_WEIGHT
        columns = 2 if fewest == 4 else 1  # between two modules stand the other side's discharge and pump
        graph.add_edge(
            nodes[left.unit], nodes[right.unit], tailport=row(left), headport=row(right), weight=weight, minlen=columns
        )
    graph.layout("dot")
    centres = {}
    for name, node in nodes.items():
        x, height = map(float, graph.get_node(node).attr["pos"].split(","))
        cell = cells[name]
        centres[name] = _snapped(x - (cell.left + cell.right) / 2), _snapped(-height - (cell.top + cell.bottom) / 2)
    graph.close()
    return centres


def _snapped(length: float) -> int:
    return GRID * math.floor(length / GRID + 0.5)


def _on_grid(box: Box) -> Box:
    low, high = (GRID * math.floor(one / GRID) for one in box[:2]), (GRID * math.ceil(one / GRID) for one in box[2:])
    return Box(*low, *high)


def _rows(cell: Box) -> str:
    """An empty table with a port at each line of the grid, by which Graphviz brings nozzles into line."""
    size = f'width="{cell.right - cell.left:.0f}" height="{GRID}" fixedsize="true"'
    rows = (f'<tr><td port="y{y}" {size}></td></tr>' for y in range(0, round(cell.bottom - cell.top) + 1, GRID))
    return f'<<table border="0" cellspacing="0" cellpadding="0">{"".join(rows)}</table>>'
