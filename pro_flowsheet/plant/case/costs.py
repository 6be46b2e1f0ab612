"""The `[costs]` table, which overrides any of the default prices."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.costing.cash_flow import Finance
from pro_flowsheet.model.costing.investment import present_values
from pro_flowsheet.model.costing.prices import PRICES
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.names import known_name
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.base import BadKeyError, Table, measures_of, one_of
from pro_flowsheet.plant.case.catalogue import catalogue, catalogued
from pro_flowsheet.plant.case.cost_curves import Curves
from pro_flowsheet.plant.case.currencies import CURRENCIES, USD, currency_in
from pro_flowsheet.plant.case.quantities import AREA, FACTOR, FRACTION, PRESSURE, SPEED, Measure, Quantity
from pro_flowsheet.plant.case.roles import ByPeriod, Role

PER_AREA = Measure("a price per area", ("USD/m^2",), "30 USD/m2", from_low=True)
PER_POWER = Measure("a price per power", ("USD/W",), "1900 USD/kW", from_low=True)
PER_FLOW = Measure("a price per flow", ("USD*s/m^3",), "535 USD/(m3/h)", from_low=True)
_PER_VOLUME = Measure("a price per volume", ("USD/m^3",), "0.02 USD/m3", from_low=True)
_PER_ENERGY = Measure("a price per energy", ("USD/J",), "0.07 USD/kWh", low=-1e-3, high=1e-3)
_EACH = Measure("a price", ("USD",), "1000 USD", from_low=True)
_YEARS = Measure("a number of years", high=200)
_PER_YEAR = Measure("a cost per time", ("USD/s",), "80000 USD/year", from_low=True)
_RATE = Measure("an amount of the case's own currency", ("USD",), "0.92 EUR")
_SHARE = FRACTION.or_zero()
_ESCALATION = Measure("a fraction", low=-0.5, high=0.5, from_low=True)
#: An owner who kept nothing could earn nothing back at any price.
_TAX_RATE = replace(_SHARE, high=0.95)
#: In years: about four days. No membrane is bought more often.
_SHORTEST_LIFE = 0.01
_LUMP_SUM_KEY = re.compile(r"costs\.lump_sums\.[^.]+\.(\w+)")
_RunningPrice = Annotated[Quantity, _PER_VOLUME, ByPeriod.MAY_SET]
#: A share of capital that is typed to three digits can be off by this share of itself.
_ROUNDING = 5e-3


def _default(name: str, measure: Measure) -> Any:
    price = PRICES[name]
    return measure.read(f"{price.value:g} {price.unit.replace('**', '')}" if price.unit else price.value)


class LumpSum(Table):
    """A payment at the end of a `year`, or at the start, where it is capital. A grant or salvage is negative."""

    #: What is paid.
    amount: Annotated[Quantity, Measure("an amount of money", ("USD",), "2 MUSD", low=-1e15, high=1e15)]
    #: At whose end it is paid; 0 is the start.
    year: Annotated[int, replace(_YEARS, meaning="a whole number", from_low=True, whole=True)] = 0


def lump_sum_measure(key: str) -> Measure | None:
    """What a key accepts, if it is a lump sum's."""
    found = _LUMP_SUM_KEY.fullmatch(key)
    return measures_of(LumpSum).get(found[1]) if found else None


def _check_lump_sums(given: Any) -> Any:
    for name, entry in given.items() if isinstance(given, Mapping) else ():
        if not re.fullmatch(r"\w[\w -]*", str(name)):
            raise InputError(f"the name {name!r} may hold only letters, digits, spaces, - and _.")
        if not isinstance(entry, Mapping | LumpSum):
            raise BadKeyError(name, f"needs a table, such as {{ amount = {entry!r}, year = 0 }}.")
    return given or None


def _read_rates(given: Any) -> dict[str, Quantity] | None:
    if given is not None and not isinstance(given, Mapping):
        raise InputError('needs what one unit of each other currency is worth, such as { USD = "0.92 EUR" }.')
    return {known_name(code, CURRENCIES): _RATE.read(rate) for code, rate in given.items()} if given else None


def price_set(name: Any) -> dict[str, Any]:
    """The keys of `[costs]` that a named set of prices gives."""
    entry = catalogued("prices", name, "prices")
    base = price_set(entry["extends"]) if "extends" in entry else {"curves": {}}
    return base | entry["costs"] | {"curves": base["curves"] | entry["costs"]["curves"]}


class Costs(Table):
    """Prices and the terms of the cash flow. `costing.prices` says where each default comes from."""

    #: By default that of the exchange rates or, without any, that of the price of electricity.
    currency: Annotated[str | None, one_of(CURRENCIES), Role.STUDY] = None
    #: What one unit of each other currency is worth, such as `{ USD = "0.92 EUR" }`.
    exchange_rates: Annotated[
        dict[str, Annotated[Quantity, _RATE]] | None, BeforeValidator(_read_rates), Role.STUDY
    ] = None
    #: A named set of prices, which gives whatever the case does not.
    prices: Annotated[str | None, one_of(catalogue("prices")), Role.CATALOGUE] = None
    membrane: Annotated[Quantity, PER_AREA] = _default("membrane", PER_AREA)
    high_pressure_factor: Annotated[float, FACTOR] = _default("high_pressure_factor", FACTOR)
    high_pressure: Annotated[Quantity, PRESSURE] = _default("high_pressure", PRESSURE)
    membrane_replacement_per_year: Annotated[float, replace(_SHARE, high=12)] = _default(
        "membrane_replacement_per_year", _SHARE
    )
    pump: Annotated[Quantity, PER_POWER] = _default("pump", PER_POWER)
    turbine: Annotated[Quantity, PER_POWER] = _default("turbine", PER_POWER)
    exchanger: Annotated[Quantity, PER_FLOW] = _default("exchanger", PER_FLOW)
    reverse_osmosis_flux: Annotated[Quantity, SPEED] = _default("reverse_osmosis_flux", SPEED)
    electricity: Annotated[Quantity, _PER_ENERGY, ByPeriod.MAY_SET] = _default("electricity", _PER_ENERGY)
    installation_factor: Annotated[float, FACTOR] = _default("installation_factor", FACTOR)
    #: By default, the share that repays the capital with interest at `discount_rate` over `lifetime_years`.
    capital_recovery_per_year: Annotated[float | None, FRACTION] = None
    maintenance_per_year: Annotated[float, _SHARE] = _default("maintenance_per_year", _SHARE)
    utilization: Annotated[float, FRACTION] = _default("utilization", FRACTION)
    draw_pretreatment: _RunningPrice = _default("draw_pretreatment", _PER_VOLUME)
    feed_pretreatment: _RunningPrice = _default("feed_pretreatment", _PER_VOLUME)
    seawater_pretreatment: _RunningPrice = _default("seawater_pretreatment", _PER_VOLUME)
    vessel: Annotated[Quantity, _EACH] = _default("vessel", _EACH)
    intake: Annotated[Quantity, PER_FLOW] = _default("intake", PER_FLOW)
    draw_pretreatment_capital: Annotated[Quantity, PER_FLOW] = _default("draw_pretreatment_capital", PER_FLOW)
    feed_pretreatment_capital: Annotated[Quantity, PER_FLOW] = _default("feed_pretreatment_capital", PER_FLOW)
    seawater_pretreatment_capital: Annotated[Quantity, PER_FLOW] = _default("seawater_pretreatment_capital", PER_FLOW)
    lifetime_years: Annotated[float, _YEARS] = _default("lifetime_years", _YEARS)
    discount_rate: Annotated[float, _SHARE] = _default("discount_rate", _SHARE)
    #: Whether the plain SWRO plant is already paid for, so that a smaller machine in it saves nothing.
    swro_is_sunk: StrictBool = False
    #: For all that the plant discharges.
    outfall: Annotated[Quantity | None, PER_FLOW] = None
    #: The area of membrane that `vessel` is the price for, if not that of the plant's own vessels.
    vessel_area: Annotated[Quantity | None, AREA] = None
    curves: Curves | None = None
    #: Of the PRO membranes, in place of `membrane_replacement_per_year`.
    membrane_life_years: Annotated[float | None, replace(_YEARS, low=_SHORTEST_LIFE, from_low=True), Role.UPKEEP] = None
    #: The yearly rise of the price of electricity, as a share.
    electricity_escalation_per_year: Annotated[float | None, _ESCALATION] = None
    #: The share of the profit that is paid as tax.
    tax_rate: Annotated[float | None, _TAX_RATE] = None
    #: Over which the capital is written off for tax.
    depreciation_years: Annotated[float | None, _YEARS] = None
    #: A running cost that does not depend on the plant's size.
    fixed_running_cost: Annotated[Quantity | None, _PER_YEAR] = None
    lump_sums: Annotated[dict[str, LumpSum] | None, BeforeValidator(_check_lump_sums)] = None

    @model_validator(mode="before")
    @classmethod
    def _fill_from_catalogue(cls, given: Any) -> Any:
        """A price that the case gives replaces the set's, and that price's curve or area with it."""
        if not isinstance(given, Mapping) or given.get("prices") is None:
            return given
        named, curves = price_set(given["prices"]), given.get("curves") or {}
        if "vessel" in given:
            named.pop("vessel_area", None)
        if isinstance(curves, Mapping):
            kept = {name: curve for name, curve in named["curves"].items() if name not in given}
            amended = {name: {**kept.get(name, {}), **one} for name, one in curves.items() if isinstance(one, Mapping)}
            curves = {**kept, **curves, **amended}
        return {**named, **given, "curves": curves or None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, lump_sum in (self.lump_sums or {}).items():
            if lump_sum.year > math.ceil(self.lifetime_years):
                problem = (
                    f"{lump_sum.year} is after the project's end, as costs.lifetime_years is {self.lifetime_years:g}."
                )
                raise BadKeyError(f"lump_sums.{name}.year", problem)
        for code, rate in (self.exchange_rates or {}).items():
            if code == self.counted_in or rate.base != self.counted_in:
                problem = f"must give what one unit of another currency is worth in {self.counted_in}, the case's own."
                raise BadKeyError(f"exchange_rates.{code}", problem)
        return self

    @cached_property
    def counted_in(self) -> str:
        """The currency of every amount in a result."""
        deciding = next(iter((self.exchange_rates or {}).values()), self.electricity)
        return self.currency or currency_in(deciding.base) or USD

    @cached_property
    def currencies(self) -> dict[str, str]:
        """That of each price which is not zero, by its key within this table."""
        prices = ((key, value) for key, value, _ in self.entries() if isinstance(value, Quantity) and value.si)
        return {key: currency for key, value in prices if (currency := currency_in(value.base))}

    def in_dollars_of_2018(self) -> list[str]:
        """The keys that stand at a default price or at that of a named set. The year of any other is the user's."""
        named = Costs(prices=self.prices) if self.prices else DEFAULT_COSTS
        ours = (name for name in self.currencies if getattr(named, name, None) is not None)
        undated = "vessel" if self.prices else ""
        return [f"costs.{name}" for name in ours if name != undated and getattr(self, name) == getattr(named, name)]

    def assumptions(self) -> list[str]:
        """The keys that stand at a default which is an assumption, not a cited price."""
        return list(self._assumptions)

    @cached_property
    def _assumptions(self) -> list[str]:
        """They are kept, as each point of a sweep asks."""
        fields = type(self).model_fields
        return [
            f"costs.{name}"
            for name, price in PRICES.items()
            if not price.cited and fields[name].default is not None and getattr(self, name) == fields[name].default
        ]

    def disagreements(self) -> Iterator[Note]:
        """A warning if the capital is charged on other terms than those of the net present value."""
        annuity = present_values(Finance(self.lifetime_years, self.discount_rate)).annuity
        given, derived = self.capital_recovery_per_year, 1 / as_float(annuity)
        if given is not None and not math.isclose(given, derived, rel_tol=_ROUNDING):
            yield warning(
                "capital_recovery_disagrees", key="costs.capital_recovery_per_year", value=given, derived=derived
            )


DEFAULT_COSTS = Costs()
