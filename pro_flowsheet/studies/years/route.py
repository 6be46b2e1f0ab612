"""The order in which periods are solved, which follows from their numbers and not from their places in the table."""

from collections.abc import Iterable

import numpy as np

from pro_flowsheet.model.solver.kernel import Indices
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import own_metrics
from pro_flowsheet.plant.case.roles import Role
from pro_flowsheet.studies.years.periods import Periods

#: Periods that differ only in one price: the rows at each value of it, from the lowest up.
PriceGroup = dict[float, list[int]]


def price_groups(periods: Periods, places: Iterable[int], follows_prices: bool) -> list[PriceGroup]:
    """Some periods, grouped, with each group like the one before. Prices count in that if the operation follows them.

    A price's sign ends a group, as a plant is tuned in another way where its power is worth nothing.
    """
    columns = [one for one in periods.plan.inputs if one.key]
    prices = [one for one in columns if Case.marks(one.key or "").role is Role.ACCOUNTS]
    # A user's own metric may depend on a price in any way.
    price = None if own_metrics() else max(prices, key=lambda one: len(set(one.values)), default=None)
    others = [one.values for one in columns if one is not price]
    groups: dict[tuple[object, ...], PriceGroup] = {}
    for place in places:
        level = price.values[place] if price else 0.0
        groups.setdefault((level > 0, *(cells[place] for cells in others)), {}).setdefault(level, []).append(place)
    found = [dict(sorted(groups[key].items())) for key in sorted(groups, key=repr)]
    telling = [one for one in columns if follows_prices or one not in prices]
    telling.sort(key=lambda one: not (one.key or "").endswith(".available_flow"))
    if not (telling and found):
        return found
    return [found[step] for step in _path(periods.scaled([one[max(one)][0] for one in found], telling))]


def _path(points: np.ndarray) -> list[int]:
    """A short way through some points: halve them across their widest spread, and take the nearer half first.

    It starts in the upper half of the first column. If that is a supply, water grows short on the way, and the fine
    meshes that this needs come last.
    """
    path: list[int] = []

    def visit(among: Indices) -> None:
        if len(among) == 1:
            path.append(int(among[0]))
            return
        own = points[among]
        order = np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")
        halves = [order[len(order) // 2 :], order[: len(order) // 2]]
        if path:
            distances = ((own - points[path[-1]]) ** 2).sum(axis=1)
            halves.sort(key=lambda half: distances[half].min())
        for half in halves:
            visit(among[half])

    visit(np.arange(len(points)))
    return path
