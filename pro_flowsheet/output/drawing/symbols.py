"""The symbol of each kind of unit, with its nozzles and its lettering. Lengths are in pixels from its centre."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

#: Lines run on a grid of this pitch, so every nozzle lies on it.
GRID = 10
#: A step on the grid, with y downward.
Direction = tuple[int, int]
LEFT, RIGHT, UP, DOWN = (-1, 0), (1, 0), (0, -1), (0, 1)
#: How far an outlet's line runs straight, and where along that its stream's number stands.
OUTLET_RUN, NUMBER_AT = 30, 16
#: The same for an inlet, whose arrowhead stands there.
INLET_RUN = 10
#: Half the height of the diamond that holds a stream's number.
DIAMOND = 10
_TAG_SIZE, _SERVICE_SIZE, _SIDE_SIZE, _JUNCTION_SIZE = 12, 11, 10, 9
_LINE_HEIGHT = 13
_LETTERS_IN_A_LINE = 13
_MEMBRANE, _PUMP, _TURBINE, _EXCHANGER, _PLAIN, _WHITE = "#cfe8f7", "#fbe3b8", "#c9ecd9", "#f0d5e5", "#eee", "#fff"


class Box(NamedTuple):
    """A rectangle that no line may cross."""

    left: float
    top: float
    right: float
    bottom: float

    def moved(self, x: float, y: float) -> "Box":
        """The same rectangle elsewhere."""
        return Box(self.left + x, self.top + y, self.right + x, self.bottom + y)


def around(boxes: Sequence[Box]) -> Box:
    """The least rectangle that holds some others."""
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


class Text(NamedTuple):
    """One line of lettering, by the middle of its baseline."""

    words: str
    x: float
    y: float
    size: int
    is_bold: bool = False

    def box(self) -> Box:
        """No narrower than it is in Arial, Helvetica or their stand-ins."""
        ems = sum(1.0 if one in "mwMW" or not one.isascii() else 0.76 if one.isupper() else 0.57 for one in self.words)
        half = ems * self.size / 2
        descent = 0.0 if self.words.isupper() else 0.25
        return Box(self.x - half, self.y - 0.85 * self.size, self.x + half, self.y + descent * self.size)


class Nozzle(NamedTuple):
    """Where a line meets a symbol, and which way that faces."""

    x: int
    y: int
    facing: Direction
    is_outlet: bool

    def out(self, distance: int) -> tuple[int, int]:
        """The point at some distance in front of it."""
        return self.x + distance * self.facing[0], self.y + distance * self.facing[1]

    def tip(self) -> tuple[int, int]:
        """The end of its straight run, from which a line is free to turn."""
        return self.out(OUTLET_RUN if self.is_outlet else INLET_RUN)

    def box(self) -> Box:
        """The room for an outlet's number, or an inlet's arrowhead."""
        (x, y), half = (self.out(NUMBER_AT), DIAMOND) if self.is_outlet else (self.out(3), 4)
        return Box(x - half, y - half, x + half, y + half)


@dataclass(frozen=True)
class Symbol:
    """An outline that is filled, and strokes on top of it, both as SVG paths."""

    body: Box
    outline: str
    fill: str
    nozzles: Mapping[str, Nozzle]
    strokes: str = ""
    texts: Sequence[Text] = field(default_factory=tuple)

    def boxes(self) -> list[Box]:
        """All that lines must keep clear of."""
        return [self.body, *(one.box() for one in self.texts), *(one.box() for one in self.nozzles.values())]

    def extent(self) -> Box:
        """With the straight runs of its nozzles."""
        tips = (nozzle.tip() for nozzle in self.nozzles.values())
        return around([*self.boxes(), *(Box(x, y, x, y) for x, y in tips)])


def _inlet(x: int, y: int = 0, facing: Direction = LEFT) -> Nozzle:
    return Nozzle(x, y, facing, False)


def _outlet(x: int, y: int = 0, facing: Direction = RIGHT) -> Nozzle:
    return Nozzle(x, y, facing, True)


def _rectangle(x: int, y: int, fill: str, nozzles: Mapping[str, Nozzle], strokes: str = "", **sides: Text) -> Symbol:
    return Symbol(Box(-x, -y, x, y), f"M{-x} {-y}H{x}V{y}H{-x}Z", fill, nozzles, strokes, tuple(sides.values()))


def _side(words: str, x: int, y: int) -> Text:
    return Text(words, x, y + 3.5, _SIDE_SIZE)


_IN_LINE = {"inlet": _inlet(-20), "outlet": _outlet(20)}
_SYMBOLS = {
    # A circle with a wedge that points the way of the flow.
    "pump": Symbol(
        Box(-20, -16, 20, 16),
        "M-16 0a16 16 0 1 0 32 0a16 16 0 1 0 -32 0Z",
        _PUMP,
        _IN_LINE,
        "M0 -16L16 0L0 16M-20 0h4M16 0h4",
    ),
    # It widens as the stream is let down.
    "turbine": Symbol(Box(-20, -18, 20, 18), "M-20 -8L20 -18V18L-20 8Z", _TURBINE, _IN_LINE),
    "valve": Symbol(
        Box(-10, -8, 10, 8), "M-10 -8L10 8V-8L-10 8Z", _PLAIN, {"inlet": _inlet(-10), "outlet": _outlet(10)}
    ),
    "filter": _rectangle(10, 16, _PLAIN, {"inlet": _inlet(-10), "outlet": _outlet(10)}, "M0 -16v6m0 4v12m0 4v6"),
    "pipe": _rectangle(20, 4, _PLAIN, _IN_LINE, "M-20 -8v16M20 -8v16"),
    # A filter's bed.
    "pretreatment": _rectangle(
        20, 20, _PLAIN, _IN_LINE | {"backwash": _outlet(0, -20, UP)}, "M-20 -8H20M-20 8H20M-20 -8L20 8M-20 8L20 -8"
    ),
    "stage": _rectangle(
        40,
        30,
        _MEMBRANE,
        {
            "draw_inlet": _inlet(-40, -20),
            "draw_outlet": _outlet(40, -20),
            "feed_inlet": _inlet(-40, 20),
            "feed_outlet": _outlet(40, 20),
        },
        "M-40 0" + "h8m4 0" * 7,
        draw=_side("draw", 0, -18),
        feed=_side("feed", 0, 18),
    ),
    "ro": _rectangle(
        40,
        30,
        _MEMBRANE,
        {"inlet": _inlet(-40), "retentate": _outlet(40, -20), "permeate": _outlet(40, 20)},
        "M-40 30L40 -10",
        brine=_side("brine", 18, -20),
        permeate=_side("permeate", 14, 21),
    ),
    # Its two streams meet head on, as they do in a rotor.
    "exchanger": _rectangle(
        30,
        30,
        _EXCHANGER,
        {
            "feed_inlet": _inlet(-30, 20),
            "feed_outlet": _outlet(30, 20),
            "brine_inlet": _inlet(30, -20, RIGHT),
            "brine_outlet": _outlet(-30, -20, LEFT),
        },
        "M-30 -8H30M-30 8H30M-20 -8l10 16m0 -16l10 16m0 -16l10 16m0 -16l10 16",
        low=_side("low side", 0, 19),
        high=_side("high side", 0, -19),
    ),
}


def unit_symbol(kind: str, inlets: Sequence[str], outlets: Sequence[str]) -> Symbol:
    """That of a kind, with the nozzles that are used. Any other unit is a box, with as many as it needs."""
    if (symbol := _SYMBOLS.get(kind)) and {*inlets, *outlets} <= set(symbol.nozzles):
        return replace(symbol, nozzles={port: symbol.nozzles[port] for port in (*inlets, *outlets)})
    pitch = 4 * GRID
    nozzles = {
        port: nozzle(x, pitch * place - pitch // 2 * (len(ports) - 1))
        for ports, nozzle, x in ((inlets, _inlet, -20), (outlets, _outlet, 20))
        for place, port in enumerate(ports)
    }
    return _rectangle(20, pitch // 2 * max(len(inlets), len(outlets)), _PLAIN, nozzles)


def captioned(symbol: Symbol, tag: str, service: str) -> Symbol:
    """With its tag and its service beneath it."""
    top = max(symbol.body.bottom, DIAMOND + 2) + _LINE_HEIGHT + 1
    lines = enumerate(textwrap.wrap(service, _LETTERS_IN_A_LINE), 1)
    caption = [
        Text(tag, 0, top, _TAG_SIZE, True),
        *(Text(words, 0, top + _LINE_HEIGHT * n, _SERVICE_SIZE) for n, words in lines),
    ]
    return replace(symbol, texts=(*symbol.texts, *caption))


def junction(tag: str, facings: Mapping[str, Direction], outlets: Sequence[str]) -> Symbol:
    """A dot with three arms. Its tag stands where the fourth would be."""
    nozzles = {port: Nozzle(0, 0, facing, port in outlets) for port, facing in facings.items()}
    label = Text(tag, 0, DIAMOND + 10 if UP in facings.values() else -DIAMOND - 2, _JUNCTION_SIZE)
    return Symbol(Box(-3, -3, 3, 3), "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0Z", "#222", nozzles, texts=(label,))


def flag(words: str, port: str, facing: Direction, is_outlet: bool) -> Symbol:
    """An arrow that says where water comes from or goes to, with its nozzle on one end."""
    text = Text(words, 0, 4, _SERVICE_SIZE)
    half = GRID * int((text.box().right + 6) // GRID + 1)
    way = facing[0] if is_outlet else -facing[0]
    outline = f"M{-way * half} -10H{way * (half - 8)}L{way * half} 0L{way * (half - 8)} 10H{-way * half}Z"
    nozzles = {port: Nozzle(facing[0] * half, 0, facing, is_outlet)}
    return Symbol(Box(-half, -10, half, 10), outline, _WHITE, nozzles, texts=(text._replace(x=-2 * way),))
