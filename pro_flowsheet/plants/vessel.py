"""A stage, element by element."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pyomo.environ import units

from pro_flowsheet.physics.collocation import integral
from pro_flowsheet.physics.maths import Value
from pro_flowsheet.properties.streams import Stream, si
from pro_flowsheet.unit_models.profile import bulk_streams, transfer_rates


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
    return math.ceil(elements - 1e-9)


def stage_rates(module: Any) -> dict[str, list[Value]]:
    """The mesh's widths, and what changes per unit of position at its Gauss points."""
    profile = module.profile
    water, salt = transfer_rates(module, bulk_streams(module, "draw"))
    difference = {node: si(profile.draw.pressure[node]) - si(profile.feed.pressure[node]) for node in profile.interior}
    return {
        "width": list(profile.element_width.values()),
        "water": list(water.values()),
        "salt": list(salt.values()),
        "draw_loss": [loss / units.Pa for loss in profile.draw.pressure_loss.values()],
        "feed_loss": [loss / units.Pa for loss in profile.feed.pressure_loss.values()],
        "power": [module.active_area() * si(profile.water_flux[node]) * lift for node, lift in difference.items()],
    }


def split_into_elements(
    rates: Mapping[str, Sequence[Value]], draw: Stream, feed: Stream, counter_current: bool, elements: Value, count: int
) -> list[Element]:
    """The elements in the draw's order, from numbers or expressions: `stage_rates` and the two inlet streams.

    Volumes are taken at the inlet temperatures.
    """
    positions = [0.0, *(number / elements for number in range(1, count)), 1.0]
    passed = {
        name: [
            0.0,
            *(integral(rates["width"], values, end) for end in positions[1:-1]),
            integral(rates["width"], values),
        ]
        for name, values in rates.items()
        if name != "width"
    }

    def stream(inlet: Stream, sign: int, loss: str, face: int, reverse: bool) -> Stream:
        water, salt, drop = (
            passed[n][-1] - passed[n][face] if reverse else passed[n][face] for n in ("water", "salt", loss)
        )
        return Stream(
            inlet.solution,
            inlet.water + sign * water,
            inlet.salt - sign * salt,
            inlet.temperature,
            inlet.pressure - drop,
        )

    draws = [stream(draw, 1, "draw_loss", face, False) for face in range(count + 1)]
    feeds = [stream(feed, -1, "feed_loss", face, counter_current) for face in range(count + 1)]
    return [
        Element(
            draws[i],
            draws[i + 1],
            *((feeds[i + 1], feeds[i]) if counter_current else (feeds[i], feeds[i + 1])),
            share=positions[i + 1] - positions[i],
            gross_power=passed["power"][i + 1] - passed["power"][i],
        )
        for i in range(count)
    ]
