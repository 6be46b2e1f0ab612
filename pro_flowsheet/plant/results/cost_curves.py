"""Warn of a unit that is larger than its cost curve holds for."""

from collections.abc import Iterator, Mapping

from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.plant.flowsheets.costs import sizes_on_curves


def curve_gauges(plant: Plant) -> dict[str, list[Value]]:
    """For each curve that has a `largest` size, the size of each unit over that."""
    limits = {name: f"costs.curves.{name}.largest" for name in sizes_on_curves(plant)}
    return {
        key: [size / plant.fs.inputs[key] for size in sizes_on_curves(plant)[name].values()]
        for name, key in limits.items()
        if key in plant.fs.inputs
    }


def beyond_curves(plant: Plant, case: Case, readings: Mapping[str, list[float]]) -> Iterator[Note]:
    """A warning for each unit beyond its curve's `largest` size."""
    for name, units in sizes_on_curves(plant).items():
        largest = case.get(key := f"costs.curves.{name}.largest")
        for unit, multiple in zip(units, readings.get(key, ()), strict=False):
            if multiple > 1:
                size = multiple * largest.si
                words = {"size": largest.text_for(size, 4), "largest": largest}
                yield warning("beyond_cost_curve", key=key, unit=unit, value=size, **words)
