"""The plots' colours, and sizes that follow matplotlib's `font.size`."""

import matplotlib as mpl

# Okabe and Ito's colours, which stay apart for colour-blind readers.
DRAW, FEED, GREEN, DARK, GREY = "#D55E00", "#0072B2", "#009E73", "#222222", "#777777"
#: For series with no colour of their own. There is one marker more, so that 42 series differ.
COLOURS, MARKERS = (FEED, DRAW, GREEN, "#CC79A7", "#E69F00", "#56B4E9"), "os^DvPX"
#: Matplotlib's own "small" would take a font of 7 pt below the 6 pt that journals accept.
_SMALL = 0.9


def em(size: float = 1.0) -> float:
    """A size in points, from one in heights of the font."""
    return size * mpl.rcParams["font.size"]


def small() -> float:
    """The size of legends and of figures within a plot, in points."""
    return em(_SMALL)
