"""Draw a flowsheet as SVG, top to bottom, from the arcs in a result's stream table."""

import math
from collections import defaultdict
from dataclasses import dataclass
from html import escape
from itertools import pairwise

from pro_flowsheet.results.result import Result

_WIDTH, _HEIGHT, _ROW, _GAP, _LANE = 138, 26, 64, 16, 22
#: The radius of the circle that holds a stream's number.
_BADGE = 8
_FILLS = {
    "stage": "#cfe8f7",
    "swro": "#cfe8f7",
    "pump": "#fbe3b8",
    "booster": "#fbe3b8",
    "turbine": "#c9ecd9",
    "exchanger": "#f0d5e5",
}


@dataclass(eq=False)
class _Node:
    """A unit, or with no label a point through which a long stream passes."""

    label: str = ""
    rank: int = 0
    x: float = 0.0

    @property
    def width(self) -> int:
        return _WIDTH if self.label else _LANE


_Edge = tuple[_Node, _Node]


def _graph(result: Result) -> list[_Edge]:
    units: dict[str, _Node] = {}
    edges = []
    for name, source, target in zip(
        *(result["streams"][key] for key in ("stream", "source", "destination")), strict=True
    ):
        label = "product" if "product" in name else target
        end = _Node(label) if target == "discharge" else units.setdefault(target, _Node(target))
        edges.append((units.setdefault(source, _Node(source)), end))
    return edges


def _rank(edges: list[_Edge]) -> None:
    """Streams come in the order of flow, so one that returns to a unit which has already sent is a recycle."""
    below: dict[_Node, set[_Node]] = defaultdict(set)

    def reaches(node: _Node, goal: _Node) -> bool:
        seen, queue = {node}, [node]
        while queue:
            fresh = below[queue.pop()] - seen
            seen |= fresh
            queue += fresh
        return goal in seen

    forward = []
    for source, target in edges:
        if not reaches(target, source):
            below[source].add(target)
            forward.append((source, target))
    while late := [(source, target) for source, target in forward if target.rank <= source.rank]:
        for source, target in late:
            target.rank = max(target.rank, source.rank + 1)
    # A side stream starts just above where it joins, not at the top of the page.
    for source, _ in sorted(forward, key=lambda edge: -edge[0].rank):
        if sum(target is source for _, target in edges) <= 1:
            source.rank = min(target.rank for target in below[source]) - 1


def _routes(edges: list[_Edge]) -> list[list[_Node]]:
    routes = []
    for source, target in edges:
        step = 1 if target.rank > source.rank else -1
        routes.append([source, *(_Node(rank=rank) for rank in range(source.rank + step, target.rank, step)), target])
    return routes


def _place(routes: list[list[_Node]]) -> None:
    """Move each node toward its neighbours, sweeping down and up, and keep those of a row apart."""
    neighbours: dict[_Node, list[_Node]] = defaultdict(list)
    for first, second in (pair for route in routes for pair in pairwise(route)):
        neighbours[first].append(second)
        neighbours[second].append(first)
    rows: dict[int, list[_Node]] = defaultdict(list)
    for node in neighbours:
        rows[node.rank].append(node)
    for sweep in range(40):
        direction = 1 if sweep % 2 else -1
        for rank in sorted(rows, reverse=direction > 0):
            wanted = {}
            for node in rows[rank]:
                near = [other for other in neighbours[node] if sweep > 5 or other.rank == rank + direction]
                wanted[node] = sum(other.x for other in near) / len(near) if near else node.x
            rows[rank].sort(key=wanted.__getitem__)
            _spread(rows[rank], wanted)


def _spread(row: list[_Node], wanted: dict[_Node, float]) -> None:
    """The positions nearest to those wanted that keep the order and leave gaps: an isotonic regression."""
    from scipy.optimize import isotonic_regression

    offsets = [0.0]
    for left, right in pairwise(row):
        offsets.append(offsets[-1] + (left.width + right.width) / 2 + _GAP)
    fitted = isotonic_regression([wanted[node] - offset for node, offset in zip(row, offsets, strict=True)]).x
    for node, offset, base in zip(row, offsets, fitted, strict=True):
        node.x = float(base) + offset


def _anchors(routes: list[list[_Node]]) -> dict[tuple[int, int], float]:
    """Where each end of each route meets its unit, spread along the unit's top or bottom edge."""
    sides: dict[tuple[_Node, bool], list[tuple[float, int, int]]] = defaultdict(list)
    for number, route in enumerate(routes):
        for end, beside in ((0, route[1]), (-1, route[-2])):
            sides[route[end], beside.rank > route[end].rank].append((beside.x, number, end))
    return {
        (number, end): node.x + 36 * (place - (len(meeting) - 1) / 2)
        for (node, _), meeting in sides.items()
        for place, (_, number, end) in enumerate(sorted(meeting))
    }


def _stream(number: int, route: list[_Node], start: float, end: float, taken: list[tuple[float, float]]) -> str:
    down = 1 if route[-1].rank > route[0].rank else -1
    xs = [start, *(node.x for node in route[1:-1]), end]
    path: list[str] = []
    spans = []
    for (left, right), (above, below) in zip(pairwise(xs), pairwise(route), strict=True):
        top, bottom = above.rank * _ROW + down * _HEIGHT / 2, below.rank * _ROW - down * _HEIGHT / 2
        middle = (top + bottom) / 2
        path.append(
            f"{'L' if path else 'M'}{left:.0f} {top:.0f}C{left:.0f} {middle:.0f} {right:.0f} {middle:.0f} "
            f"{right:.0f} {bottom - down * 7:.0f}V{bottom:.0f}"
        )
        spans.append(((left + right) / 2, middle - down * 3))
    lane = route[len(route) // 2]  # a long stream is numbered in its own lane, where nothing crosses it
    x, y = spans[0] if len(route) == 2 else (lane.x, lane.rank * _ROW)
    if len(route) == 2 and any(math.dist((x, y), other) < 2 * _BADGE for other in taken):
        x, y = start + 0.16 * (end - start), y - down * _BADGE  # two streams cross there, so this one's goes earlier
    taken.append((x, y))
    return (
        f'<path d="{"".join(path)}" fill="none" stroke="#444" marker-end="url(#arrow)"/>'
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{_BADGE}" fill="#fff" stroke="#bbb"/>'
        f'<text x="{x:.0f}" y="{y + 3.5:.1f}" font-size="10">{number}</text>'
    )


def _box(node: _Node) -> str:
    words = node.label.split("_")
    outside = "intake" in words or node.label in ("discharge", "product")
    kind = next((word for word in reversed(words) if not word.isdigit()), "")
    y = node.rank * _ROW
    return (
        f'<rect x="{node.x - _WIDTH / 2:.0f}" y="{y - _HEIGHT / 2:.0f}" width="{_WIDTH}" height="{_HEIGHT}" '
        f'rx="{13 if outside else 3}" fill="{_FILLS.get(kind, "#fff" if outside else "#eee")}" stroke="#666"/>'
        f'<text x="{node.x:.0f}" y="{y + 4}">{escape(" ".join(words))}</text>'
    )


def flowsheet_svg(result: Result) -> str:
    """The plant's units and streams. Streams carry the numbers of their rows in `result.streams`, from 1."""
    edges = _graph(result)
    _rank(edges)
    routes = _routes(edges)
    _place(routes)
    anchors, nodes = _anchors(routes), list(dict.fromkeys(node for route in routes for node in route))
    left, right = min(n.x - n.width / 2 for n in nodes) - 4, max(n.x + n.width / 2 for n in nodes) + 4
    top, bottom = min(n.rank for n in nodes) * _ROW - _HEIGHT, max(n.rank for n in nodes) * _ROW + _HEIGHT
    width, height = f"{right - left:.0f}", f"{bottom - top:.0f}"
    badges: list[tuple[float, float]] = []
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.0f} {top} {width} {height}" width="{width}" '
        f'height="{height}" font-family="sans-serif" font-size="12" text-anchor="middle" role="img">',
        f"<title>Flowsheet of {escape(result['configuration'])}</title>",
        '<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">'
        '<path d="M0 0L8 4L0 8z" fill="#444"/></marker>',
        f'<rect x="{left:.0f}" y="{top}" width="{width}" height="{height}" fill="#fff"/>',
        *(
            _stream(number + 1, route, anchors[number, 0], anchors[number, -1], badges)
            for number, route in enumerate(routes)
        ),
        *(_box(node) for node in nodes if node.label),
    ]
    return "\n".join([*lines, "</svg>\n"])
