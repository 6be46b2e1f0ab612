"""The table of metrics: each number that a result gives of a whole plant, and that can be its objective."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.constants import HOUR, KWH
from pro_flowsheet.model.physics.maths import FloatOrValue, Value
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case.currencies import USD, in_currency, in_dollars
from pro_flowsheet.plant.case.units import ratio_of, size_in_si

Sense = Literal["maximize", "minimize"]
SENSES = ("maximize", "minimize")
#: The parts that a metric may need of a plant, each with what is said of a plant that lacks it.
PARTS = {
    "product": "makes no product water",
    "machines": "has no machines",
    "stage": "has no PRO stage",
    "existing": "has no [swro.existing]",
    "periods": "is solved at one operating point",
}
#: The flowsheet holds these as they are written, and not in SI. Each has its size among the plant's quantities, whose
#: energy is in J and whose time, where money is concerned, is in years.
_MONEY_RATES = {"USD/kWh": 1 / KWH, "USD/year": 1.0}
_NOT_SI = {**_MONEY_RATES, "year": 1.0, "years": 1.0}
#: The other units of the bundled metrics, each with its size in SI and that SI unit. Reading one would load pint.
_IN_SI = {
    **{unit: (1.0, unit) for unit in ("", "W", "W/m2", "W/K", "J/K/kg", "m2", "USD", "USD/m2", "USD/m3")},
    "kWh/m3": (KWH, "J/m3"),
    "MWh": (1000 * KWH, "J"),
    "m3/h": (1 / HOUR, "m3/s"),
    "hours": (HOUR, "s"),
    "g/L": (1.0, "kg/m3"),
    "%": (0.01, ""),
}
#: PRO can save a desalination plant more than it costs. The reciprocal of that cost would have a pole, so in an
#: objective the cost levels off smoothly at this share of the plant's capital.
_NO_COST = 1e-6


@dataclass(frozen=True)
class Metric:
    """A number that results give of a whole plant. `register_metric` adds one of your own.

    Args:
        name: What an objective calls it. With its unit as a suffix, that is its `key` in a result.
        label: What people read in the terminal, the report, the workbook and plots.
        unit: The unit to give it in, such as "bar" or "L/h".
        expression: A function of the flowsheet `fs` that gives a Pyomo expression for it, in SI.
        sense: "maximize" or "minimize", as an objective. Without one, `optimize` must be given the sense.
        needs: What a plant must have: any of "stage", "machines" and "product". Other plants' results leave it out.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.Metric("pumping", "Pumping", "kW", lambda fs: fs.pump_power, "minimize").key
        'pumping_kW'
    """

    name: str
    label: str
    unit: str = ""
    #: A bundled metric names one of the plant's quantities instead; by default the one of its own name.
    expression: Callable[[Any], Value] | str = ""
    sense: Sense | None = None
    needs: tuple[str, ...] = ()
    _: KW_ONLY
    #: The quantity that a cost or a time is divided by. Where that is not above zero there is no such metric, so its
    #: reciprocal is optimized in its place.
    per: str = ""
    #: Quantities that must not be below zero for it to exist, and what is printed in its place otherwise.
    positive: tuple[str, ...] = ()
    missing: tuple[str, str] = ("none", "")
    #: Whether a plant that lacks its `needs` still gives it, as zero.
    always: bool = False
    #: The table of the terminal and the report that shows it, besides any that name it.
    group: str = "merit"
    #: Whether it has the sign of the power that the plant is there to make or save.
    rests_on_power: bool = False
    #: Whether it counts that power at the price of electricity.
    sells_power: bool = False
    #: Whether pumping is free to it, so that an optimum would use the feed's pressure to force water across.
    ignores_pumping: bool = False
    #: Whether it is best for a plant that does nothing, so that an optimum must be held near a working plant's flows.
    favours_idling: bool = False
    #: Whether it is read off the cash flow's numbers, and so is in no equation and may not exist.
    from_cash_flow: bool = False

    @cached_property
    def key(self) -> str:
        """Its key in a result."""
        return "_".join([self.name, *re.findall(r"\w+", self.unit.replace("%", "percent").replace("^", ""))])

    @cached_property
    def size(self) -> float:
        """The size of its unit in SI."""
        unit = in_dollars(self.unit)
        if not self.is_held_in_si:
            return _NOT_SI[unit]
        return _IN_SI[unit][0] if unit in _IN_SI else size_in_si(unit)

    @property
    def is_held_in_si(self) -> bool:
        """Whether the flowsheet holds it in SI, and not in its own unit."""
        return in_dollars(self.unit) not in _NOT_SI

    @property
    def held_unit(self) -> str:
        """The unit of a bundled metric's expression on the flowsheet, where all money counts as dollars."""
        unit = in_dollars(self.unit)
        return _IN_SI[unit][1] if self.is_held_in_si else unit

    @property
    def is_money_rate(self) -> bool:
        """Whether it is money for each unit of energy or of time, for which a plain number is never meant in SI."""
        return any(ratio_of(in_dollars(self.unit), rate) for rate in _MONEY_RATES)

    @property
    def maximize(self) -> bool:
        """Whether more is better."""
        return self.sense != "minimize"

    @cached_property
    def quantity(self) -> str:
        """The name of the plant's quantity that gives it."""
        return self.expression if self.expression and isinstance(self.expression, str) else self.name

    def obstacle(self, parts: Collection[str]) -> str | None:
        """Why a plant with these parts has no such metric, if it has none."""
        return next((lack for part, lack in PARTS.items() if part in self.needs and part not in parts), None)

    def value(self, quantities: Mapping[str, float]) -> float | None:
        """In its own unit, or None where it does not exist."""
        if self.positive and any(quantities[name] < 0 for name in self.positive):
            return None
        if self.from_cash_flow and self.quantity not in quantities:
            return None
        if not self.per:
            return quantities[self.quantity] / self.size
        divisor = quantities[self.per]
        return max(quantities[self.quantity], 0.0) / divisor / self.size if divisor > 0 else None

    def goal(self, quantities: Mapping[str, FloatOrValue]) -> FloatOrValue:
        """What to minimize for it as an objective."""
        better = quantities[self.quantity]
        if self.per:
            least = _NO_COST * quantities["capital_cost"]
            better = -2 * quantities[self.per] / (better + least + ((better - least) ** 2 + least**2) ** 0.5)
        return -better if self.maximize else better

    def change(self, goal: float, step: float) -> float:
        """By how much it changes, in its own unit, when the `goal` changes by a small step."""
        return (-step if self.maximize else step) / (goal**2 if self.per else 1.0) / self.size

    def described(self) -> dict[str, Any]:
        """What a result must hold of a user's metric, to be shown where that is not registered."""
        return {self.name: {"label": self.label, "unit": self.unit, "sense": self.sense}}


def _group(group: str, *metrics: Metric, **shared: Any) -> dict[str, Metric]:
    return {metric.name: replace(metric, group=group, **shared) for metric in metrics}


_STAGE, _MACHINES, _PRODUCT = ("stage",), ("machines",), ("product",)
_PRICED_PRO = ("machines", "stage")
_NO_POWER, _NO_PRICE = ("none", "(no net power)"), ("none", "(even a free one does not pay)")

METRICS = {
    **_group(
        "merit",
        Metric("power_density", "Power density", "W/m2"),
        Metric("specific_energy", "Specific energy", "kWh/m3"),
        Metric("work_per_drawn", "Work per drawn water", "kWh/m3"),
        sense="maximize",
        needs=_STAGE,
        rests_on_power=True,
    ),
    **_group(
        "power",
        Metric("net_power", "Net power", "W", sense="maximize", rests_on_power=True),
        Metric(
            "turbine_power", "Turbine power", "W", sense="maximize", needs=_MACHINES, always=True, ignores_pumping=True
        ),
        Metric("pump_power", "Pump power", "W", needs=_MACHINES, always=True),
        Metric("pretreatment_power", "Pretreatment power", "W"),
        Metric("gross_power", "Gross power", "W", needs=_STAGE, always=True, ignores_pumping=True),
        Metric("friction_power", "Friction power", "W", needs=_STAGE, always=True),
        Metric("reversible_power", "Reversible power", "W"),
        Metric("mixing_power", "Mixing power", "W"),
        Metric("saved_power", "Saved power", "W", sense="maximize", needs=_PRODUCT),
    ),
    **_group(
        "water",
        Metric("membrane_area", "Membrane area", "m2", sense="minimize", needs=_STAGE, always=True),
        Metric("permeate", "Permeate", "m3/h", sense="maximize", needs=_STAGE, always=True, ignores_pumping=True),
        *(Metric(f"{water}_intake", f"{water.title()} intake", "m3/h") for water in ("draw", "feed", "seawater")),
        Metric("dilution", "Dilution", sense="maximize", needs=_STAGE, ignores_pumping=True),
    ),
    **_group(
        "desalination",
        Metric("energy_consumption", "Energy consumption", "kWh/m3", sense="minimize", needs=_PRODUCT),
        Metric("baseline_consumption", "Consumption of plain SWRO", "kWh/m3", needs=_PRODUCT),
        Metric("saving", "Saving", "%", sense="maximize", needs=_PRODUCT),
        Metric("existing_consumption", "The existing plant's consumption", "kWh/m3", needs=("existing",)),
        Metric("reversible_minimum", "Reversible minimum", "kWh/m3", needs=_PRODUCT),
        Metric("product", "Product", "m3/h", needs=_PRODUCT),
        Metric("product_salinity", "Product salinity", "g/L", sense="minimize", needs=_PRODUCT),
        Metric("discharge_salinity", "Discharge salinity", "g/L", sense="minimize", needs=_PRODUCT),
        Metric("dilution_factor", "Dilution factor", sense="maximize", needs=_STAGE, ignores_pumping=True),
    ),
    **_group(
        "costs",
        Metric("capital_cost", "Capital cost", "USD", sense="minimize", needs=_MACHINES),
        Metric("operating_cost", "Operating cost", "USD/year", sense="minimize", needs=_MACHINES),
        Metric("membrane_cost", "A set of PRO membranes", "USD", sense="minimize", needs=_PRICED_PRO),
        Metric("added_capital", "Added capital", "USD", sense="minimize", needs=_PRODUCT),
        Metric(
            "paying_electricity",
            "Paying price of electricity",
            "USD/kWh",
            "annuitized_cost",
            "minimize",
            _PRICED_PRO,
            per="annual_energy",
            rests_on_power=True,
        ),
        Metric(
            "paying_membrane",
            "Paying price of membrane",
            "USD/m2",
            "",
            "maximize",
            _PRICED_PRO,
            positive=("paying_membrane",),
            sells_power=True,
        ),
    ),
    **_group(
        "returns",
        Metric(
            "earnings",
            "Earnings after running costs",
            "USD/year",
            "annual_earnings",
            "maximize",
            _MACHINES,
            sells_power=True,
        ),
        Metric(
            "payback",
            "Payback",
            "years",
            "added_capital",
            "minimize",
            _MACHINES,
            per="annual_earnings",
            missing=("never", ""),
            sells_power=True,
        ),
        Metric(
            "discounted_payback",
            "Discounted payback",
            "years",
            needs=_MACHINES,
            missing=("never", ""),
            from_cash_flow=True,
        ),
        Metric("irr", "Internal rate of return", "%", needs=_MACHINES, from_cash_flow=True),
        Metric("npv", "Net present value", "USD", sense="maximize", needs=_MACHINES, sells_power=True),
        Metric("pro_npv", "Net present value of PRO alone", "USD", needs=("existing",), sells_power=True),
        Metric(
            "lcoe",
            "Cost of electricity",
            "USD/kWh",
            "annual_cost",
            "minimize",
            _PRICED_PRO,
            per="annual_energy",
            missing=_NO_POWER,
            rests_on_power=True,
        ),
        Metric("water_saving", "Saving on water", "USD/m3", sense="maximize", needs=_PRODUCT, sells_power=True),
        Metric(
            "break_even_membrane",
            "Break-even membrane price",
            "USD/m2",
            "",
            "maximize",
            _PRICED_PRO,
            positive=("break_even_membrane", "annual_energy"),
            missing=_NO_PRICE,
            sells_power=True,
        ),
    ),
    **_group(
        "entropy",
        Metric("entropy_generation", "Entropy generation", "W/K"),
        Metric("specific_entropy", "Entropy per permeate", "J/K/kg", needs=_STAGE),
        sense="minimize",
        favours_idling=True,
    ),
    **_group(
        "year",
        Metric("annual_energy", "Annual energy", "MWh", sense="maximize", rests_on_power=True),
        Metric("peak_power", "Best period's power", "W"),
        Metric("capacity_factor", "Capacity factor"),
        Metric("running", "Running", "hours"),
        Metric("span", "Average of", "years"),
        needs=("periods",),
    ),
}
BUNDLED = frozenset(METRICS)
#: What the result of an objective that is only a function calls it.
OWN_OBJECTIVE = "objective_value"
#: The keys of a result that are no metrics.
_TAKEN = (
    OWN_OBJECTIVE, "format_version", "title", "configuration", "objective", "decisions", "stages", "passes", "checks",
    "solver", "notes", "violations", "warnings", "active_bounds", "sensitivities", "shadow_prices", "metrics", "case",
    "currency", "years", "waters", "starts", "streams", "profiles", "elements", "versions", "status", "cause", "result",
)  # fmt: skip


def register_metric(metric: Metric) -> None:
    """Add a metric to every result of a plant that has what it needs, and let it be an objective by its name.

    Args:
        metric: It replaces any of your own of the same name.

    Raises:
        InputError: Its name is one of the package's, or its unit, expression, sense or needs cannot be used.

    Example:
        >>> import pro_flowsheet as pro
        >>> pro.register_metric(pro.Metric("pumping", "Pumping", "kW", lambda fs: fs.pump_power))
        >>> round(pro.simulate("river_sea").pumping_kW, 3)
        0.022
    """
    if not (isinstance(metric, Metric) and str(metric.name).isidentifier() and callable(metric.expression)):
        raise InputError("metric: give a Metric with a name such as my_metric, and a function of the flowsheet.")
    ours = (*_TAKEN, *BUNDLED, *(METRICS[name].key for name in BUNDLED))
    if metric.name in ours or metric.key in ours:
        raise InputError(f"metric: a result already has {metric.name}. Give another name.")
    needs = [metric.needs] if isinstance(metric.needs, str) else metric.needs
    checked = replace(
        metric,
        sense=metric.sense and known_sense(metric.sense),
        needs=tuple(known_name(part, ("stage", "machines", "product"), key="needs") for part in needs),
    )
    _ = checked.size  # refuses a unit that is not known
    METRICS[metric.name] = checked


class _Objectives(Collection[str]):
    """The names that need no sense beside them to be the objective of one operating point, as the table now stands."""

    def __iter__(self) -> Iterator[str]:
        return filter(self.__contains__, METRICS)

    def __contains__(self, name: object) -> bool:
        metric = METRICS.get(name) if isinstance(name, str) else None
        return bool(metric and metric.sense and "periods" not in metric.needs)

    def __len__(self) -> int:
        return sum(1 for _ in self)


OBJECTIVES = _Objectives()


def known_sense(given: object) -> Sense:
    """One of the `SENSES`, from a word or from Pyomo's constant."""
    word = known_name(getattr(given, "name", given), SENSES, {"max": "maximize", "min": "minimize"}, key="sense")
    return "maximize" if word == "maximize" else "minimize"


def own_metrics() -> dict[str, Metric]:
    """Those that the user has registered."""
    return {name: metric for name, metric in METRICS.items() if name not in BUNDLED}


@cache
def bundled_metrics(currency: str = USD) -> dict[str, Metric]:
    """The package's own, with money in a currency: `npv_USD` is `npv_EUR` in a case that counts in euros."""
    return {
        name: replace(metric, unit=unit) if (unit := in_currency(metric.unit, currency)) != metric.unit else metric
        for name, metric in METRICS.items()
        if name in BUNDLED
    }


def metrics_for(currency: str) -> dict[str, Metric]:
    """Those, and the user's own."""
    return METRICS | bundled_metrics(currency)


def money_key(key: str, data: Any) -> str:
    """A key or a unit that is written in dollars, as a result or a table's `attrs` has it."""
    return in_currency(key, data.get("currency"))


def metrics_in(data: Any) -> dict[str, Metric]:
    """The bundled metrics, and the user's own that a result or a table's `attrs` describes."""
    table = dict(bundled_metrics(data.get("currency", USD)))
    for name, described in data.get("metrics", {}).items():
        table[name] = replace(table.get(name, Metric(name, "")), **described)
    return table
