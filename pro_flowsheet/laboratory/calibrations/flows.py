"""Put an RO plant's readings as its model has them.

A pass is simulated at its feed flow and its recovery, with its permeate at ambient pressure. A log has flow meters, and
a permeate that is held above that pressure.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.calibrations.headers import TestHeaders, recovery_key
from pro_flowsheet.model.physics.constants import HOUR
from pro_flowsheet.notes import warning
from pro_flowsheet.plant.case.quantities import FLOW, FRACTION, PRESSURE, VOLUME_FLOW
from pro_flowsheet.plant.case.units import conversion
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.sheets.reading import Column, InputTable

FEED_KEY, PRODUCT_KEY = "swro.seawater_flow", "swro.product_flow"
_PRODUCT = "product flow"
_PASS_STREAMS = "permeate", "feed", "brine"


def with_recoveries(table: InputTable, plant: Plant, headers: TestHeaders) -> tuple[InputTable, dict[int, str]]:
    """The table with each pass's recovery and the plant's flow, where its flows give them; and the rows' faults."""
    faults = dict[int, str]()
    count, is_in_series = len(plant.passes()), plant.case.own_layout is None or len(plant.passes()) == 1

    def meter(number: int, stream: str) -> str:
        return headers.measurables[f"pass {number} {stream} flow"].name

    def flows(*names: str) -> np.ndarray | None:
        return next((_volumes(table, table.known[name]) for name in names if name in table.known), None)

    if PRODUCT_KEY in table.known and (FEED_KEY in table.known or meter(1, "brine") in table.known):
        table = table.renamed(PRODUCT_KEY, _PRODUCT)
    feed = None
    for number in range(1, count + 1):
        key, products = recovery_key(plant, number), (_PRODUCT,) * (number == count and is_in_series)
        if not table.known.keys() & {meter(number, "permeate"), meter(number, "brine"), *products}:
            feed = None
            continue
        feed = _first(flows(FEED_KEY if number == 1 else meter(number, "feed")), feed if is_in_series else None)
        permeate, brine = flows(meter(number, "permeate"), *products), flows(meter(number, "brine"))
        if feed is None and permeate is not None and brine is not None:
            feed = permeate + brine
        elif feed is None and key in table.known:
            recovery = np.array(table.numbers(table.known[key], FRACTION)[1])
            with np.errstate(all="ignore"):
                feed = permeate / recovery if permeate is not None else brine / (1 - recovery)
        elif feed is None and number == 1 and (given := plant.case.get(FEED_KEY)) and given.base == VOLUME_FLOW:
            feed = np.full(len(table.lines), given.si)
            table = replace(table, remarks=(*table.remarks, warning("condition_assumed", key=FEED_KEY, given=given)))
        if feed is None:
            continue
        permeate = _first(permeate, None if brine is None else feed - brine)
        assert permeate is not None
        if key not in table.known:
            faults = dict(_flow_faults(number, feed, permeate)) | faults
            with np.errstate(all="ignore"):
                table = _with_column(table, f"recovery of pass {number}, from its flows", key, "", permeate / feed)
        if number == 1 and not table.known.keys() & {FEED_KEY, PRODUCT_KEY}:
            table = _with_column(table, "feed flow, from the other flows", FEED_KEY, "m3/h", feed * HOUR)
        feed = permeate
    if not table.known.keys() & {FEED_KEY, PRODUCT_KEY}:
        for name in (_PRODUCT, *(meter(count, "permeate"),) * is_in_series):
            if name in table.known:
                return table.renamed(name, PRODUCT_KEY), faults
    return table, faults


def _flow_faults(number: int, feeds: np.ndarray, permeates: np.ndarray) -> Iterator[tuple[int, str]]:
    """The rows whose flows give a pass no recovery, each with its cause."""
    for row, (feed, permeate) in enumerate(zip(feeds, permeates, strict=True)):
        if feed <= 0 or permeate <= 0:
            yield row, f"its flows show that pass {number} is shut down."
        elif math.isnan(feed + permeate):
            yield row, f"it lacks one of the two flows that give the recovery of pass {number}."
        elif permeate >= feed:
            yield row, f"the permeate flow of pass {number} is not below its feed flow. Check those meters."


def above_permeate(table: InputTable, plant: Plant, headers: TestHeaders) -> InputTable:
    """The table with each pass's pressures counted from its permeate's, as only the difference drives the water."""
    for number in range(1, len(plant.passes()) + 1):
        permeate, *others = (headers.measurables[f"pass {number} {one} pressure"].name for one in _PASS_STREAMS)
        if (column := table.known.get(permeate)) is None:
            continue
        back_pressures, changed = _in_bar(table, column), {}
        for own in filter(None, map(table.known.get, others)):
            cells = zip(own.cells, _in_bar(table, own), back_pressures, strict=True)
            less = [cell if math.isnan(bar) else None if math.isnan(back) else bar - back for cell, bar, back in cells]
            changed[own.name] = Column(own.header, own.name, "bar", less)
        columns = [changed.get(one.name, one) for one in table.columns if one is not column]
        table = replace(table, columns=columns, remarks=(*table.remarks, warning("back_pressure", key=column.header)))
    return table


def _in_bar(table: InputTable, column: Column) -> list[float]:
    unit, numbers = table.numbers(column, PRESSURE)
    return [number * (conversion(unit or "bar", "bar") or (1.0,))[0] for number in numbers]


def _first(flows: np.ndarray | None, others: np.ndarray | None) -> np.ndarray | None:
    """The first, with its gaps filled from the others."""
    if flows is None or others is None:
        return others if flows is None else flows
    return np.where(np.isnan(flows), others, flows)


def _volumes(table: InputTable, column: Column) -> np.ndarray:
    """In m3/s, with NaN for a gap."""
    unit, numbers = table.numbers(column, FLOW)
    if (line := conversion(unit or VOLUME_FLOW, VOLUME_FLOW)) is None:
        raise InputError(f"{table.source}: give {column.header!r} by volume, as a pass's recovery follows from it.")
    return np.array(numbers) * line[0]


def _with_column(table: InputTable, header: str, key: str, unit: str, numbers: np.ndarray) -> InputTable:
    cells = [float(f"{number:.10g}") if math.isfinite(number) else None for number in numbers]
    return replace(table, columns=[*table.columns, Column(header, key, unit, cells)])
