"""Plot how near to scaling a case's waters come in."""

import numpy as np
from matplotlib.axes import Axes

from pro_flowsheet.model.chemistry.speciation import MINERALS
from pro_flowsheet.output.plots.bars import name_rows
from pro_flowsheet.output.plots.canvas import Canvas
from pro_flowsheet.output.plots.style import DRAW, FEED
from pro_flowsheet.output.waters import mineral_label
from pro_flowsheet.plant.results.waters import Waters

#: The share of its row that a mineral's bars take.
_BARS = 0.7


def draw_saturation(waters: Waters, ax: Axes) -> None:
    """A bar for each mineral's index in each analysed water."""
    indices = {name: water["saturation"] for name, water in waters.by_name.items() if water["saturation"]}
    minerals = [mineral for mineral in MINERALS if any(mineral in one for one in indices.values())]
    height, entries = _BARS / len(indices), []
    with Canvas() as canvas:
        for place, (name, own) in enumerate(indices.items()):
            rows = np.arange(len(minerals)) + (place + 0.5) * height - _BARS / 2
            lengths = [own.get(mineral, np.nan) for mineral in minerals]
            bars = ax.barh(rows, lengths, height, color=FEED if name == "feed" else DRAW)
            entries.append((bars[0], name.capitalize()))
        name_rows(ax, [mineral_label(mineral) for mineral in minerals])
        canvas.axis(ax.xaxis, "Saturation index at the intake")
        canvas.legend(ax, entries, "above")
