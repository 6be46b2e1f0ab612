"""Cut the map of a sweep into tiles, so that each place on it belongs to exactly one point.

A cell is the rectangle between four neighbouring points. Its four tiles are its quarters, and each belongs to the
point at its corner. A region is an array with a row and a column for each tile, which is true inside.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path

from pro_flowsheet.errors import InputError

#: With more places than this for each point, the points are not a grid with gaps.
_MOST_PLACES_PER_POINT = 20


def axis_scale(values: np.ndarray) -> str:
    """Logarithmic if the values were spaced so."""
    wide = len(values) > 3 and values[0] > 0 and values[-1] >= 10 * values[0]
    return "log" if wide and np.allclose(values[1:] / values[:-1], values[1] / values[0]) else "linear"


class Tiles:
    """The tiles of a sweep's points, whose distinct values are `x` and `y`."""

    def __init__(self, table: pd.DataFrame, x: str, y: str) -> None:
        self.x, self._columns = np.unique(table[x].to_numpy(float), return_inverse=True)
        self.y, self._rows = np.unique(table[y].to_numpy(float), return_inverse=True)
        if len(self.x) * len(self.y) > _MOST_PLACES_PER_POINT * len(table):
            raise InputError(f"a window needs a grid, but the points are scattered over {x} and {y}.")
        self._x_edges, self._y_edges = _with_middles(self.x), _with_middles(self.y)

    def field(self, values: pd.Series, missing: Any = np.nan) -> np.ndarray:
        """A column of the table as a rectangle, with `missing` where the table has no point."""
        field = np.full((len(self.y), len(self.x)), missing)
        field[self._rows, self._columns] = values.to_numpy(field.dtype)
        return field

    def around(self, chosen: pd.Series) -> np.ndarray:
        """The region that is nearer to one of the chosen points than to any other place of the grid."""
        return _doubled(self.field(chosen, False))[1:-1, 1:-1]

    def between(self, chosen: pd.Series) -> np.ndarray:
        """The region of the cells that have a chosen point at all four corners."""
        field = self.field(chosen, False)
        return _doubled(field[:-1, :-1] & field[:-1, 1:] & field[1:, :-1] & field[1:, 1:])

    def touching(self, region: np.ndarray) -> np.ndarray:
        """For each row of the table, whether a tile of its point is in the region."""
        by_point = np.pad(region, 1).reshape(len(self.y), 2, len(self.x), 2)
        return by_point.max(axis=(1, 3))[self._rows, self._columns]

    def shape(self, region: np.ndarray) -> Path:
        """A region as one path, with a rectangle for each run of tiles in a row."""
        rectangles = []
        for row, start, stop in _runs(region):
            (left, right), (bottom, top) = self._x_edges[[start, stop]], self._y_edges[[row, row + 1]]
            rectangles.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        return Path.make_compound_path_from_polys(np.array(rectangles))

    def border(self, region: np.ndarray) -> list[list[tuple[float, float]]]:
        """The straight lines that part a region from the rest of the map."""
        x, y = self._x_edges, self._y_edges
        level = [[(x[start], y[row + 1]), (x[stop], y[row + 1])] for row, start, stop in _runs(np.diff(region, axis=0))]
        upright = [[(x[col + 1], y[start]), (x[col + 1], y[stop])] for col, start, stop in _runs(np.diff(region).T)]
        return level + upright


def _with_middles(values: np.ndarray) -> np.ndarray:
    """The values, and between each two the place that looks halfway on their axis."""
    low, high = values[:-1], values[1:]
    middles = np.sqrt(low * high) if axis_scale(values) == "log" else (low + high) / 2
    return np.sort(np.concatenate([values, middles]))


def _doubled(field: np.ndarray) -> np.ndarray:
    return field.repeat(2, axis=0).repeat(2, axis=1)


def _runs(field: np.ndarray) -> list[tuple[int, int, int]]:
    """The row, the first column and the column after the last, of each run of true entries."""
    rows, columns = np.nonzero(np.diff(field, prepend=False, append=False))
    return list(zip(rows[::2], columns[::2], columns[1::2], strict=True))
