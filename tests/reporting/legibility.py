"""What would keep a reader from reading a figure, found from where matplotlib draws each thing."""

from itertools import combinations
from unittest.mock import patch

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

#: In inches.
COLUMN = 85 / 25.4
LEAST_POINTS = 6
#: Axes with less than this share of the figure between them have been squeezed out by their texts.
LEAST_SHARE = 0.15


def drawn_texts(figure):
    """A figure holds more than it draws, such as the ticks beyond an axis's ends."""
    texts, draw = {}, Text.draw
    with patch.object(Text, "draw", lambda text, renderer: texts.setdefault(text) or draw(text, renderer)):
        FigureCanvasAgg(figure).draw()
    return [text for text in texts if text.get_visible() and text.get_text().strip()]


def outline(text):
    """Its rectangle, turned as the text is, and half a pixel within its edges."""
    box, angle = text.get_window_extent(), text.get_rotation()
    text.set(rotation=0, transform_rotates_text=False)
    width, height = text.get_window_extent().size - 1
    text.set_rotation(angle)
    to_place = Affine2D().translate(-0.5, -0.5).scale(width, height).rotate_deg(angle)
    return Path.unit_rectangle().transformed(to_place.translate(*(box.p0 + box.p1) / 2))


def overlap(one, other):
    """Two rectangles are apart if their shadows are, along any of their sides."""
    sides = [side for shape in (one, other) for side in np.diff(shape.vertices[:3], axis=0)]
    shadows = ((one.vertices @ side, other.vertices @ side) for side in sides)
    return not any(first.max() < second.min() or second.max() < first.min() for first, second in shadows)


def faults(figure):
    texts, page, found = drawn_texts(figure), figure.bbox.padded(0.5), []
    outlines = {text: outline(text) for text in texts}
    for text, shape in outlines.items():
        if text.get_fontsize() < LEAST_POINTS:
            found.append(f"{text.get_text()!r} is too small")
        if not all(page.contains(*corner) for corner in shape.vertices):
            found.append(f"{text.get_text()!r} is cut off")
    for one, other in combinations(texts, 2):
        if overlap(outlines[one], outlines[other]):
            found.append(f"{one.get_text()!r} overlaps {other.get_text()!r}")
    frames = [ax.bbox for ax in figure.axes if ax.get_visible()]
    for legend in figure.findobj(Legend):
        box = legend.get_window_extent().padded(-0.5)
        if any(box.overlaps(frame) for frame in frames):
            found.append("a legend lies on the data")
        others = set(texts) - set(legend.get_texts())
        found += [f"a legend lies on {one.get_text()!r}" for one in others if outlines[one].intersects_bbox(box)]
    if sum(frame.width * frame.height for frame in frames) < LEAST_SHARE * page.width * page.height:
        found.append("the axes are squeezed")
    return found
