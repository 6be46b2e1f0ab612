"""What one operating point adds to the accounts of a year."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Generic, TypeVar

from pyomo.environ import units

from pro_flowsheet.model.physics.constants import KWH, YEAR
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.model.properties.streams import si
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.costs import costs_by_unit, replacements
from pro_flowsheet.plant.flowsheets.performance import powers_of, useful_power
from pro_flowsheet.plant.flowsheets.plant import Plant
from pro_flowsheet.plant.flowsheets.ratings import duties

_Entry = TypeVar("_Entry")
_Other = TypeVar("_Other")
#: The rates that follow the price of electricity.
REVENUES = ("revenue", "redesign_revenue")
#: The rates that go on while PRO stands still.
WITHOUT_PRO = ("redesign_revenue", "redesign_pretreatment")


@dataclass(frozen=True)
class Ledger(Generic[_Entry]):
    """Expressions or numbers, in the case's currency and SI."""

    #: For each second that it runs: the "energy" that it makes or saves, that energy's worth as "revenue", and the
    #: "pretreatment" that it pays for. With `[swro.existing]`, also what the new SWRO design alone adds to the last
    #: two, as `WITHOUT_PRO` names them.
    rates: dict[str, _Entry]
    #: By stage: the price of its membranes.
    membranes: dict[str, _Entry]
    #: By unit: what one of this duty costs to buy, and what any but a stage costs in parts each year.
    capital: dict[str, _Entry]
    replacement: dict[str, _Entry]
    #: The same for the plain plant that a hybrid is measured against.
    plain_capital: dict[str, _Entry]
    plain_replacement: dict[str, _Entry]
    #: And for the plant of `[swro.existing]`.
    existing_capital: dict[str, _Entry]
    existing_replacement: dict[str, _Entry]
    #: By the key of each rating.
    duties: dict[str, _Entry]

    def entries(self) -> list[_Entry]:
        """Everything, in the order in which `mapped` takes it."""
        return [entry for field in fields(self) for entry in getattr(self, field.name).values()]

    def shut_down(self: "Ledger[float]") -> "Ledger[float]":
        """What runs on without PRO: a hybrid's plain SWRO plant, or nothing."""
        rates = {name: rate if name in WITHOUT_PRO else 0.0 for name, rate in self.rates.items()}
        return replace(self, rates=rates, membranes={}, capital=self.plain_capital, replacement=self.plain_replacement)

    def filled_from(self, other: "Ledger[float] | None") -> "Ledger[float]":
        """The same entries with another ledger's numbers, and zero where that has none."""
        groups = ((getattr(self, field.name), getattr(other, field.name, {})) for field in fields(self))
        return Ledger(*({name: theirs.get(name, 0.0) for name in own} for own, theirs in groups))

    def mapped(self, function: Callable[[_Entry], _Other]) -> "Ledger[_Other]":
        """The same, with a function applied to each entry."""
        groups = (getattr(self, field.name) for field in fields(self))
        return Ledger(*({name: function(entry) for name, entry in group.items()} for group in groups))


def _pretreatment(plant: Builder | None) -> Value:
    if plant is None:
        return 0.0
    costing = plant.fs.costing
    return si(costing.aggregate_variable_operating_cost) / (YEAR * costing.utilization_factor)


def ledger_of(plant: Plant) -> Ledger[Value]:
    """The ledger of a plant that has machines. Plain SWRO is measured against itself."""
    plain = None if plant.product is None else plant.baseline or plant
    power, price = useful_power(plant.quantities), si(plant.fs.costing.electricity_cost) / KWH
    rates = {"energy": power, "revenue": price * power, "pretreatment": _pretreatment(plant) - _pretreatment(plain)}
    if plain and plant.existing:
        saved = powers_of(plain)["net_power"] - powers_of(plant.existing)["net_power"]
        rates["redesign_revenue"] = price * saved
        rates["redesign_pretreatment"] = _pretreatment(plain) - _pretreatment(plant.existing)
    costs: list[dict[str, Value]] = []
    for part in (plant, plain, plant.existing):
        costs += [costs_by_unit(part, "capital_cost"), replacements(part)[1]] if part else [{}, {}]
    membranes = {plant.name_of(stage): stage.costing.membrane_price / units.USD_2018 for stage in plant.stages}
    return Ledger(rates, membranes, *costs, duties=duties(plant))  # type: ignore[misc]
