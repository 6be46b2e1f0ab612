"""The kinds of unit that `paths` can name: one entry each, which a user's script can add to."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pro_flowsheet.errors import InputError
from pro_flowsheet.plant.graphs.graph import ROLES, Side


class Parameter(NamedTuple):
    """A number that each unit of a kind may be given, as `layouts.NAME.units.UNIT.PARAMETER`.

    Example:
        >>> from pro_flowsheet.plant.flowsheets import Parameter
        >>> Parameter("deltaP", "-0.3 bar", unit="Pa", low=-1e6, high=0).default
        '-0.3 bar'
    """

    #: The name of the unit model's variable that it fixes.
    variable: str = ""
    #: As a case would write it. Without one, or a `shared` key, each unit must be given it.
    default: float | str | None = None
    #: That variable's SI unit, such as "Pa" or "m^3/s", and the range of its values in that unit.
    unit: str = ""
    low: float = 0.0
    high: float = math.inf
    #: The key of a case that holds for the units which are not given their own, and whose range it has.
    shared: str = ""
    #: The key that holds in place of that one for the machines of the SWRO plant.
    of_swro: str = ""
    #: Whether `low` itself is accepted.
    from_low: bool = True


@dataclass(frozen=True)
class UnitKind:
    """All that a plant needs to know of a kind of unit. `register_unit_kind` adds one.

    Args:
        model: The class of an IDAES or WaterTAP unit model, or of one of this package's. It runs on the plant's own
            property package.
        acts_as: The rule for its pressures. A "pump", "turbine" or "valve" takes its outlet's from what follows it. In
            a "loss", the model's own equations give each outlet's from the inlet's.
        parameters: Each `Parameter`, by the name that a case gives it. They must leave the model no other freedom.
        options: The model's own, apart from its property package.
        outlets: The ports by which water leaves; it enters at `inlet`. Paths name one of several as `unit.port`.
        drains: Those of the outlets that go straight out at ambient pressure, and that no path names.
        costing: An IDAES costing method for the unit's block. By default a pump or turbine is priced as ours are.
        symbol: What it is drawn as: a "pump", "turbine", "valve", "filter", "pipe" or "pretreatment". By default
            that is what it acts as, or a plain box for a loss.

    Example:
        >>> from idaes.models.unit_models import Pump
        >>> from pro_flowsheet.plant.flowsheets import Parameter, UnitKind
        >>> UnitKind(Pump, "pump", {"efficiency": Parameter("efficiency_pump", 0.8, high=1)}).outlets
        ('outlet',)
    """

    #: A bundled one goes by its name, as reading a case does not wait for IDAES to be imported.
    model: Any
    acts_as: str = "loss"
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    outlets: tuple[str, ...] = ("outlet",)
    drains: tuple[str, ...] = ()
    costing: Callable[..., None] | None = None
    symbol: str = ""

    @property
    def sides(self) -> Mapping[str, Side]:
        """Its ports."""
        return {"": Side(("inlet",), self.outlets)} if self.acts_as == "loss" else ROLES[self.acts_as]


#: These two are no variables of a unit. The first sets the pressure of a port, and the second is a cost.
SET_PRESSURES = {"outlet_pressure": "outlet", "back_pressure": "brine_outlet"}
PRICE = "price"
_PRESSURE = Parameter(unit="Pa", high=2e8)
_PRICE_PER_FLOW = Parameter(unit="USD*s/m^3")
_DROP = Parameter("pressure_drop", unit="Pa", high=1e7)
_LENGTH = Parameter(unit="m", high=1e6, from_low=False)


def _of_machines(kind: str, *names: str) -> dict[str, Parameter]:
    """Those that `[machines]` and `[costs]` give for all. A SWRO plant has no turbine."""
    keys = {name: f"machines.{kind}_{name}" for name in names} | {PRICE: f"costs.{kind}"}
    return {
        name: Parameter(name * (name != PRICE), shared=key, of_swro=f"swro.{kind}_{name}" * (kind != "turbine"))
        for name, key in keys.items()
    }


UNIT_KINDS = {
    "pump": UnitKind("Pump", "pump", _of_machines("pump", "efficiency") | {"outlet_pressure": _PRESSURE}),
    "turbine": UnitKind("Turbine", "turbine", _of_machines("turbine", "efficiency") | {"outlet_pressure": _PRESSURE}),
    "valve": UnitKind("Valve", "valve", {"outlet_pressure": _PRESSURE}),
    "exchanger": UnitKind(
        "PressureExchanger",
        "exchanger",
        _of_machines("exchanger", "efficiency", "pressure_loss", "leakage", "mixing") | {"back_pressure": _PRESSURE},
    ),
    "stage": UnitKind("PROModule", "stage", {PRICE: Parameter(shared="costs.membrane")}),
    "ro": UnitKind("ROModule", "ro", {PRICE: Parameter(shared="costs.membrane", of_swro="swro.membrane_price")}),
    "split": UnitKind("Separator", "split"),
    "mixer": UnitKind("Mixer", "mixer"),
    "filter": UnitKind("Filter", parameters={"pressure_drop": _DROP, PRICE: _PRICE_PER_FLOW}, symbol="filter"),
    "pipe": UnitKind(
        "Pipe",
        parameters={
            "length": _LENGTH._replace(variable="length"),
            "diameter": _LENGTH._replace(variable="diameter", high=100.0),
            "roughness": Parameter("roughness", "0.05 mm", "m", high=0.1),
            "rise": Parameter("rise", "0 m", "m", -1e4, 1e4),
            PRICE: Parameter(unit="USD/m"),
        },
        symbol="pipe",
    ),
    "pretreatment": UnitKind(
        "Pretreatment",
        parameters={
            "recovery": Parameter("recovery", high=0.9999, from_low=False),
            "pressure_drop": _DROP._replace(default="0 bar"),
            "energy": Parameter(unit="J/m^3"),
            PRICE: _PRICE_PER_FLOW,
        },
        outlets=("outlet", "backwash"),
        drains=("backwash",),
        symbol="pretreatment",
    ),
}
BUNDLED_KINDS = frozenset(UNIT_KINDS)
#: The words of a path that are no units.
WATERS, PRODUCT, OUT = ("draw", "feed", "seawater"), "product", "out"
_OWN_RULES = ("pump", "turbine", "valve", "loss")


def kind_word(unit: str) -> str:
    """The last word of a unit's name, less any number."""
    return unit.lower().rstrip("_0123456789").rpartition("_")[2]


def own_kinds() -> dict[str, UnitKind]:
    """Those that the user has registered."""
    return {name: kind for name, kind in UNIT_KINDS.items() if name not in BUNDLED_KINDS}


def register_unit_kind(name: str, kind: UnitKind) -> None:
    """Let `paths` use a unit model of your own, in any unit whose name ends in a word.

    Args:
        name: That word, in lower-case letters. It replaces any kind of your own of that name.
        kind: The model, and how a plant uses it.

    Raises:
        InputError: The name is taken or is no single word, or the kind contradicts itself.

    Example:
        >>> from idaes.models.unit_models import Pump
        >>> from pro_flowsheet.plant.flowsheets import Parameter, UnitKind, register_unit_kind
        >>> efficiency = Parameter("efficiency_pump", 0.8, high=1)
        >>> register_unit_kind("booster", UnitKind(Pump, "pump", {"efficiency": efficiency}))
    """
    if not (isinstance(name, str) and re.fullmatch("[a-z]+", name)):
        raise InputError(f"name: {name!r} cannot end a unit's name. Give one word, in lower-case letters.")
    if name in (*BUNDLED_KINDS, *WATERS, PRODUCT, OUT, "intake"):
        raise InputError(f"name: {name} is a bundled kind. Give another name.")
    if not (isinstance(kind, UnitKind) and isinstance(kind.model, type)):
        raise InputError("kind: give a UnitKind, whose model is the class of a unit model.")
    if kind.acts_as not in _OWN_RULES:
        raise InputError(f"acts_as: {kind.acts_as!r} is not known. Accepted: {', '.join(_OWN_RULES)}.")
    if not set(kind.drains) < set(kind.outlets) or (kind.acts_as != "loss" and kind.outlets != ("outlet",)):
        raise InputError("outlets: only a loss may have several, and one of them must be no drain.")
    for key, parameter in kind.parameters.items():
        if not (re.fullmatch(r"[a-z]\w*", key) and isinstance(parameter, Parameter)):
            raise InputError(f"parameters: {key!r} needs a name in lower case, and a Parameter as its value.")
    UNIT_KINDS[name] = kind
