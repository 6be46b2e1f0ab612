"""A whole case: its tables, and its values by dotted key."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pro_flowsheet.errors import InputError, suggest
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import PROPERTIES
from pro_flowsheet.model.properties import Solution
from pro_flowsheet.model.properties.analysed import AnalysedWaters
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case.analysis_sources import with_analyses_read
from pro_flowsheet.plant.case.base import BadKeyError, Entry, Table, measures_of, one_of
from pro_flowsheet.plant.case.calibrated import Calibrated
from pro_flowsheet.plant.case.choices import CONFIGURATIONS, Configuration
from pro_flowsheet.plant.case.consistency import MAX_STAGES, check_consistency
from pro_flowsheet.plant.case.costs import Costs, lump_sum_measure
from pro_flowsheet.plant.case.equipment import Machines
from pro_flowsheet.plant.case.exchange import exchange_factors
from pro_flowsheet.plant.case.faults import fault_of
from pro_flowsheet.plant.case.fouling import Cleaning, Fouling
from pro_flowsheet.plant.case.keys import numeric_keys, split_entry, with_key
from pro_flowsheet.plant.case.layouts import SHARE, OwnLayout, check_layout_names, is_fraction_key
from pro_flowsheet.plant.case.limits import Limits
from pro_flowsheet.plant.case.membrane import FunctionLaw, Membrane
from pro_flowsheet.plant.case.module import Module
from pro_flowsheet.plant.case.nested import as_toml, copied, holds
from pro_flowsheet.plant.case.optimize import Optimize
from pro_flowsheet.plant.case.parameters import parameter_marks, parameter_measure, split_parameter_key
from pro_flowsheet.plant.case.quantities import CONCENTRATION, Measure, Quantity
from pro_flowsheet.plant.case.ratings import Rating, rating_measure
from pro_flowsheet.plant.case.roles import (
    ByPeriod,
    Key,
    Part,
    Role,
    marks_of,
)
from pro_flowsheet.plant.case.solutes import WATER_OF, analysed_waters, mixture_of, solution_of
from pro_flowsheet.plant.case.swro import Pass, Swro
from pro_flowsheet.plant.case.uncertain import Distribution, flat_uncertain
from pro_flowsheet.plant.case.waters import Draw, Feed, ImpliedSalinity, SolutionTable, Water

FORMAT_VERSION = 1
LAYOUT_KEYS = "A split's is layouts.NAME.fractions.SPLIT, and a unit's layouts.NAME.units.UNIT.PARAMETER."
_COUNT = Measure("a whole number", low=1, high=MAX_STAGES, from_low=True, whole=True)
_NUMERIC = (Quantity, int, float)

#: Each table that can name an entry of the catalogue: its kind, the key that does, and what no entry gives it.
_CATALOGUED: dict[str, tuple[type[Table], str, dict[str, int]]] = {
    "membrane": (Membrane, "name", {}),
    "module": (Module, "element", {}),
    "costs": (Costs, "prices", {}),
    **{f"swro.pass_{number}": (Pass, "element", {"elements": 1, "vessels": 1}) for number in (1, 2)},
}
#: `to_dict` has always written these, and nobody writes them all by hand.
_SPELT_OUT = (
    "format_version",
    *(f"costs.{name}" for name in ("electricity", "installation_factor", "maintenance_per_year", "utilization")),
    *(f"costs.{name}" for name in ("high_pressure_factor", "reverse_osmosis_flux")),
)


class Case(Table):
    """A plant and its waters, as a case file gives them. `load_case` makes one.

    It is immutable: `with_values` makes a changed copy. Each table of the file is an attribute, such as `case.draw`.

    Example:
        >>> import pro_flowsheet as pro
        >>> case = pro.load_case("river_sea")
        >>> case.with_values({"configuration": "single_pt"}).configuration, case.configuration
        ('single_pt', 'single_px')
    """

    #: Of this file format.
    format_version: Annotated[
        int, replace(_COUNT, meaning="a version that this release reads,", high=FORMAT_VERSION), Role.STUDY
    ] = 1
    #: Shown above results.
    title: Annotated[str, Role.STUDY] = ""
    #: A layout of your own.
    layouts: Annotated[dict[str, OwnLayout] | None, BeforeValidator(check_layout_names)] = None
    #: A bundled layout, or one of `layouts`.
    configuration: Annotated[str, one_of(CONFIGURATIONS)] = "single_px"
    #: The number of PRO stages in `multi_pt` and `multi_px`.
    stages: Annotated[int | None, _COUNT] = None
    solution: Annotated[SolutionTable, ByPeriod.MAY_SET] = SolutionTable()
    swro: Annotated[Swro | None, Part.SWRO, ByPeriod.MAY_SET] = None
    draw: Annotated[Draw, Role.OPERATION, ByPeriod.MAY_SET] = Draw()
    feed: Annotated[Feed, Role.OPERATION, ByPeriod.MAY_SET] = Feed()
    membrane: Annotated[Membrane | None, ByPeriod.MAY_SET] = None
    module: Module | None = None
    machines: Annotated[Machines, ByPeriod.MAY_SET] = Machines()
    fouling: Fouling | None = None
    cleaning: Cleaning | None = None
    costs: Annotated[Costs, Role.ACCOUNTS] = Costs()
    limits: Annotated[Limits, Role.LIMIT, ByPeriod.MAY_SET] = Limits()
    ratings: Annotated[dict[str, Rating] | None, Role.LIMIT] = None
    optimize: Annotated[Optimize, Role.STUDY] = Optimize()
    #: The conditions of the tests to which keys were fitted. A result warns outside them.
    calibrated: Annotated[Calibrated | None, Role.STUDY] = None
    #: A range or a distribution for each of some numeric keys, which `uncertainty` samples.
    uncertain: Annotated[
        dict[str, Any] | None, AfterValidator(lambda given: given and flat_uncertain(given)), Role.STUDY
    ] = None

    _given: Mapping[str, Any] = PrivateAttr()
    #: Keys that `_given` holds only because it is a full case, such as a saved result's.
    _filled: frozenset[str] = PrivateAttr(default_factory=frozenset)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], chosen: Iterable[str] = ()) -> "Case":
        """Check nested tables, as TOML gives them, and make a case of them.

        In a full case, as `to_dict` writes it, a default counts as the user's own only if its key is in `chosen`.
        """
        given = with_analyses_read(copied(data))
        case = cls._checked(given, given)
        case._filled = case._keys_filled_in().difference(chosen)
        return case

    @classmethod
    def _checked(cls, given: Mapping[str, Any], parts: Mapping[str, Any]) -> "Case":
        try:
            case = cls.model_validate(parts)
        except ValidationError as error:
            faults = dict.fromkeys(fault_of(cls, one) for one in error.errors())
        else:
            case._given = given
            return case
        raise InputError("\n".join(faults))  # pydantic's error holds the input, which may not pickle

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """Make a copy with some keys changed.

        Args:
            values: Dotted keys with their new values, such as `{"draw.pressure": "15 bar"}`. None removes a key.

        Returns:
            The new case, checked as a whole.

        Raises:
            InputError: A key is unknown, or a value is not allowed.
        """
        data = before = self._given
        if "costs.prices" in values:  # a full case spells out the prices that the set is to replace
            for key in sorted(key for key in self._filled if key.startswith("costs.")):
                is_of_a_curve = key.startswith("costs.curves.")
                data = with_key(data, key.rpartition(".")[0] if is_of_a_curve else key, None)
        for key, value in values.items():
            name, entry = split_entry(key)
            if entry is not None and name not in values and not holds(data, name) and self.get(name) is not None:
                data = with_key(data, name, self.get(name))  # the list came from the catalogue
            data = with_key(data, key, copied(value))
        data = with_analyses_read(data)
        # A table that has not changed needs no second check.
        same = {name: getattr(self, name) for name in data if data[name] is before.get(name)}
        case = Case._checked(data, {**data, **same})
        if filled := self._filled:
            changed = tuple(f"{split_entry(key)[0]}." for key in values)
            case._filled = frozenset(key for key in filled if not f"{key}.".startswith(changed))
        return case

    def with_numbers(self, numbers: Mapping[str, float]) -> "Case":
        """A copy with some of its `numbers` changed. They are given in SI and written in the case's own units."""
        changes: dict[str, Any] = {}
        if self.get("membrane.name") and any(key.startswith("membrane.") for key in numbers):
            changes["membrane"] = self.to_dict()["membrane"]  # the catalogue's temperature laws stay in force
        rates = exchange_factors(self)
        for key, number in numbers.items():
            old = self.get(key)
            changes[key] = old.text_for(number / rates.get(key, 1.0)) if isinstance(old, Quantity) else number
        return self.with_values(changes)

    def holds_functions(self) -> bool:
        """Whether a correlation or a membrane law is a Python function, which no file can hold."""
        parts = (part for _, value, _ in self.entries() for part in (value if isinstance(value, tuple) else [value]))
        return any(callable(part) or isinstance(part, FunctionLaw) for part in parts)

    def to_dict(self) -> dict[str, Any]:
        """The whole case with its defaults, in the form that `from_dict` reads."""
        data = copied(self.model_dump(exclude_none=True))
        for key in WATER_OF:
            if isinstance(self.get(key), ImpliedSalinity):
                data = with_key(data, key, None)
        return data

    def as_given(self) -> dict[str, Any]:
        """Only what the user gave, with any changes since, as a case file would hold it."""
        data = self._given
        for key in self._filled:
            data = with_key(data, key, None)
        return as_toml(data)

    def properties(self) -> Solution | AnalysedWaters:
        """The model of the plant's waters, as the `solution` of a `SalineParameterBlock`."""
        return mixture_of(self) if analysed_waters(self) else self.solution.build()

    def solution_for(self, key: str = "") -> Solution:
        """The model of the water whose salinity a key is. For any other key, that of the salty water."""
        return solution_of(self, WATER_OF.get(key) or self.layout.waters[0])

    def get(self, key: str) -> Any:
        """The value of a dotted key, or None if it is not given."""
        path, entry = _path_of(key)
        value: Any = self
        for part in path:
            holder = vars(value) if isinstance(value, Table) else value
            value = holder.get(part) if isinstance(holder, dict) else None
        if entry is None:
            return value
        return value[entry - 1] if isinstance(value, tuple) and 1 <= entry <= len(value) else None

    @staticmethod
    def marks(key: str) -> Key:
        """What the studies need to know of a dotted key: its `role`, its `scale`, and whether `periods` may set it."""
        return parameter_marks(*found) if (found := split_parameter_key(key)) else marks_of(Case, key)

    @staticmethod
    def measure(key: str) -> Measure:
        """What a numeric key accepts."""
        if is_fraction_key(key):
            return SHARE
        if found := split_parameter_key(key):
            return parameter_measure(*found)
        if named := rating_measure(key) or lump_sum_measure(key):
            return named
        keys, name = numeric_keys(Case), split_entry(key)[0]
        if name.startswith("layouts.") or "fractions." in name:
            raise InputError(f"{key!r} is not a numeric key of a case. {LAYOUT_KEYS}")
        if name not in keys:
            near = [other for other in keys if other.split(".")[0] == name.split(".")[0]] or keys
            raise InputError(f"{key!r} is not a numeric key of a case. {suggest(name, near)}")
        return keys[name]

    @cached_property
    def numbers(self) -> dict[str, float]:
        """Every number in SI, by dotted key. Money is in the case's `currency`."""
        numbers = dict(self.gathered(_numbers_among))
        for key, rate in exchange_factors(self).items():
            numbers[key] *= rate
        return numbers

    @property
    def currency(self) -> str:
        """The code of the currency that its results are in."""
        return self.costs.counted_in

    @property
    def own_layout(self) -> OwnLayout | None:
        """The table of the configuration, if the case defines it."""
        return self.layouts.get(self.configuration) if self.layouts else None

    @property
    def layout(self) -> Configuration:
        """What the configuration needs."""
        own = self.own_layout
        return own.configuration(self.feed.pressure is not None) if own else CONFIGURATIONS[self.configuration]

    @property
    def swro_plant(self) -> Swro | None:
        """The table `[swro]`, if the plant has one. A power plant's case may hold it for other configurations."""
        return self.swro if "seawater" in self.layout.waters else None

    def configurations(self) -> list[str]:
        """The names that `configuration` accepts. A layout of the case's own replaces a bundled one of its name."""
        return list({**CONFIGURATIONS, **(self.layouts or {})})

    @property
    def pressurized_stages(self) -> list[int]:
        """The stages that each take an entry of `draw.pressure`."""
        layout = self.layout
        stages = [stage for stage in range(1, self.stage_count + 1) if stage not in layout.following]
        return stages if layout.staged_pressures else stages[:1]

    @property
    def feed_count(self) -> int:
        """The number of intakes that share `feed.flow`."""
        return self.layout.feeds or self.stage_count

    @property
    def stage_count(self) -> int:
        """The number of PRO stages."""
        return self.layout.stages if self.layout.stages is not None else self.stages or 0

    def temperature_key(self, side: str) -> str:
        """The key that gives the draw's or the feed's temperature."""
        return f"{side}.temperature" if getattr(self, side).temperature else "solution.temperature"

    def mass_fraction(self, key: str, temperature: float) -> float:
        """A salinity key's value as a mass fraction."""
        salinity = self.get(key)
        if salinity.base != CONCENTRATION:
            return float(salinity.si)
        return self.solution_for(key).mass_fraction(min(salinity.si, 500.0), temperature)

    def membrane_ranges(self) -> list[tuple[Quantity, Quantity]]:
        """The range of temperature of each of the membrane's laws that states one."""
        return [law.valid for key in PROPERTIES for law in self.get(f"membrane.{key}_law") or () if law.valid]

    def given_keys(self) -> list[str]:
        """The keys that the user gave, as opposed to those that a default or the catalogue filled in."""
        return [key for key, _, _ in self.entries() if holds(self._given, key) and key not in self._filled]

    def assumed_costs(self) -> list[str]:
        """The keys of `[costs]` that the user has left at a default with no source."""
        given = self.given_keys()
        return [key for key in self.costs.assumptions() if key not in given]

    def catalogued_keys(self) -> dict[str, list[str]]:
        """For each key that names an entry of the catalogue, the keys that stand at that entry's values."""
        own, found = {key: value for key, value, _ in self.entries()}, {}
        for table, (kind, field, others) in _CATALOGUED.items():
            if name := own.get(f"{table}.{field}"):
                entry = kind.model_validate({field: name, **others})
                set_by_entry = entry.model_dump(exclude_unset=True, exclude={field, *others})
                found[f"{table}.{field}"] = [
                    f"{table}.{key}"
                    for key, value, _ in entry.entries()
                    if holds(set_by_entry, key) and own.get(f"{table}.{key}") == value
                ]
        return found

    def _keys_filled_in(self) -> frozenset[str]:
        """If `to_dict` wrote this case, the keys that it spelt out for want of a value of the user's."""
        if not all(holds(self._given, key) for key in _SPELT_OUT):
            return frozenset()
        chosen = self.model_dump(exclude_defaults=True)
        defaults = [key for key, _, _ in self.entries() if not holds(chosen, key)]
        return frozenset(defaults).union(*self.catalogued_keys().values())

    @field_validator("configuration", mode="wrap")
    @classmethod
    def _accept_own_layouts(cls, given: Any, _: Any, info: ValidationInfo) -> Any:
        if "layouts" not in info.data:  # they have a fault of their own
            return given
        return known_name(given, {**CONFIGURATIONS, **(info.data["layouts"] or {})})

    @field_validator("swro", "draw", "feed", "limits")
    @classmethod
    def _count_moles(cls, table: Table | None, info: ValidationInfo) -> Table | None:
        """Read what a table gives in moles again, now that the solute is known."""
        if table is None or "solution" not in info.data:
            return table
        for name, measure in measures_of(type(table)).items():
            given = getattr(table, name)
            if any(getattr(one, "molar_mass", None) for one in (given if isinstance(given, tuple) else [given])):
                try:
                    solution = table.solution() if isinstance(table, Water) and table.analysis else None
                    counted = measure.for_solution(solution or info.data["solution"].build()).read(given)
                except InputError as error:
                    raise BadKeyError(name, str(error)) from None
                table = table if counted == given else table.model_copy(update={name: counted})
        return table.with_salinity() if isinstance(table, Water) else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_consistency(self)
        return self

    def highest_concentration(self) -> float:
        """The solution model's upper limit at the draw's temperature, in kg/m3."""
        solution = self.solution_for()
        return as_float(solution.concentration(solution.max_mass_fraction, self.get(self.temperature_key("draw")).si))

    def concentration(self, key: str) -> float:
        """A salinity key's value in kg/m3, at the draw's temperature."""
        temperature = self.get(self.temperature_key("draw")).si
        return as_float(self.solution_for(key).concentration(self.mass_fraction(key, temperature), temperature))

    def distributions(self) -> dict[str, Distribution]:
        """The entries of `[uncertain]`, by key."""
        found = {}
        for key, given in (self.uncertain or {}).items():
            try:
                found[key] = Distribution.read(given, self.measure(key).for_solution(self.solution_for(key)))
            except InputError as error:
                raise BadKeyError(f"uncertain.{key}", str(error)) from None
        return found

    def bounds(self, key: str) -> tuple[Any, Any]:
        """The ends that `[optimize.bounds]` gives for a key, or else for the list that it is an entry of.

        An end that is left to the optimizer is None.
        """
        if ends := self.optimize.ends_read.get(key):
            return ends
        measure = self.measure(key)
        return self.optimize.ends(key, measure.for_solution(self.solution_for(key)) if measure.takes_moles else measure)


def _numbers_among(entries: list[Entry]) -> list[tuple[str, float]]:
    numbers: list[tuple[str, float]] = []
    for key, value, measure in entries:
        if measure and isinstance(value, tuple):
            numbers += [(f"{key}[{entry}]", float(part)) for entry, part in enumerate(value, 1)]
        elif measure and isinstance(value, _NUMERIC):
            numbers.append((key, float(value)))
    return numbers


@lru_cache(maxsize=4096)
def _path_of(key: str) -> tuple[list[str], int | None]:
    name, entry = split_entry(key)
    return name.split("."), entry
