"""A stage, element by element."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pro_flowsheet.model.physics import collocation
from pro_flowsheet.model.physics.maths import Value, clip
from pro_flowsheet.model.properties.streams import Stream
from pro_flowsheet.model.unit_models.parts.mesh import RunningTotal
from pro_flowsheet.model.unit_models.solutes import names_of

#: A joint at the end of a stage lies this share beyond it, clear of the kink where its last cell ends.
_PAST_THE_END = 1e-12
#: Less than this part of an element is rounding.
SLIVER = 1e-9
#: Gives a variable that an equation holds at a mass flow.
FlowVariable = Callable[[Value], Value]


class Element(NamedTuple):
    """One element's streams and what crosses its membrane, summed over all the vessels."""

    draw_in: Stream
    draw_out: Stream
    feed_in: Stream
    feed_out: Stream
    #: Its share of the stage's area.
    share: Value
    gross_power: Value

    @property
    def permeate(self) -> Value:
        """The volume that the feed loses."""
        return self.feed_in.volume - self.feed_out.volume


def element_count(elements: float) -> int:
    """How many elements a stage has, when a part of one counts as one."""
    return math.ceil(elements - SLIVER)


def split_into_elements(
    totals: Mapping[str, RunningTotal],
    widths: Sequence[Value],
    draw: Stream,
    feed: Stream,
    elements: Value,
    count: int,
    flow_variable: FlowVariable | None = None,
) -> list[Element]:
    """The elements in the draw's order, from a profile's `running_totals` and widths, as numbers or expressions.

    Where `count` exceeds the stage's `elements`, the last ones are empty. Volumes are taken at the temperatures of the
    two inlet streams. What the feed gains up to each joint is a `flow_variable`, if that is given.
    """
    joints = [(1 + _PAST_THE_END) * number / elements for number in range(1, count)]
    parts = [collocation.weights(widths, joint) for joint in joints]
    feed_flows = {f"feed.{kind}" for kind in ("water", *names_of("salt", feed.mixture.solutes))}
    at_faces = {
        name: total.at(widths, parts, flow_variable if name in feed_flows else None) for name, total in totals.items()
    }

    def along(side: str, inlet: Stream) -> list[Stream]:
        kinds = ("water", *names_of("salt", inlet.mixture.solutes), "pressure")
        states = zip(*(at_faces[f"{side}.{kind}"] for kind in kinds), strict=True)
        return [Stream(inlet.mixture, water, salts, inlet.temperature, pressure) for water, *salts, pressure in states]

    draws, feeds, power = along("draw", draw), along("feed", feed), at_faces["gross_power"]
    faces = [0.0, *(clip(joint, 0.0, 1.0) for joint in joints), 1.0]
    return [
        Element(
            draws[i],
            draws[i + 1],
            *((feeds[i + 1], feeds[i]) if totals["feed.water"].backwards else (feeds[i], feeds[i + 1])),
            share=faces[i + 1] - faces[i],
            gross_power=power[i + 1] - power[i],
        )
        for i in range(count)
    ]
