"""The table `analysis` of a water: its ions, as a laboratory gives them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import model_validator

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.chemistry.composition import SPECIES, Basis, Composition
from pro_flowsheet.notes import Note, warning
from pro_flowsheet.plant.case.analysis_entries import KEYS, is_not_detected, with_known_keys
from pro_flowsheet.plant.case.base import BadKeyError, Table, one_of
from pro_flowsheet.plant.case.charge_balance import MILLIMOLAR, charges_of, check_balance, ions_of
from pro_flowsheet.plant.case.concentrations import BASIS_WORDS, Amount, Counted, basis_sizes, concentration_of
from pro_flowsheet.plant.case.quantities import Measure
from pro_flowsheet.plant.case.roles import Role
from pro_flowsheet.plant.case.substances import SALTS, SUBSTANCES

#: In percent. A smaller imbalance is closed with no warning, and the least is only rounding in the arithmetic.
_NOTED_IMBALANCE, _LEAST_IMBALANCE = 1.0, 1e-10
#: The shares of the ions that may have a stand-in: with no warning, and at all, unless they are under 100 mmol/L. In
#: such dilute water all ions of one charge give nearly the same osmotic pressure.
_NOTED_STAND_INS, _MAX_STAND_INS, _DILUTE_STAND_INS = 0.02, 0.1, 100.0
#: Two bases count as one while they differ by less than this share.
_SAME_BASIS = 0.01
#: Beyond that, this share of the salts may be converted, as the density that does so is only estimated.
_MAX_CONVERTED = 0.05
#: The most soluble of the salts, LiCl, saturates at 46 % by mass.
_MAX_MASS_FRACTION = 0.6
#: The shares by which a total may miss the sum of its parts. Dissolved solids are weighed, and hold organic matter too.
_TOTAL_TOLERANCE, _TDS_TOLERANCE = 0.1, 0.15
#: The share of bicarbonate's mass that leaves as CO2 and water when a sample is dried.
_LOST_ON_DRYING = 0.508


class Closure(NamedTuple):
    """What is added to balance the charges."""

    #: "Na" or "Cl".
    ion: str
    #: Such as "3.2 mg/L".
    amount: str


class Analysis(Table):
    """A water's ions. It takes any usual name for each, and holds each under its formula."""

    Na: Annotated[Amount | None, concentration_of("Na")] = None
    K: Annotated[Amount | None, concentration_of("K")] = None
    Li: Annotated[Amount | None, concentration_of("Li")] = None
    NH4: Annotated[Amount | None, concentration_of("NH4")] = None
    Mg: Annotated[Amount | None, concentration_of("Mg")] = None
    Ca: Annotated[Amount | None, concentration_of("Ca")] = None
    Sr: Annotated[Amount | None, concentration_of("Sr")] = None
    Ba: Annotated[Amount | None, concentration_of("Ba")] = None
    Fe: Annotated[Amount | None, concentration_of("Fe")] = None
    Mn: Annotated[Amount | None, concentration_of("Mn")] = None
    Cl: Annotated[Amount | None, concentration_of("Cl")] = None
    Br: Annotated[Amount | None, concentration_of("Br")] = None
    F: Annotated[Amount | None, concentration_of("F")] = None
    NO3: Annotated[Amount | None, concentration_of("NO3")] = None
    SO4: Annotated[Amount | None, concentration_of("SO4")] = None
    HCO3: Annotated[Amount | None, concentration_of("HCO3")] = None
    CO3: Annotated[Amount | None, concentration_of("CO3")] = None
    PO4: Annotated[Amount | None, concentration_of("PO4")] = None
    SiO2: Annotated[Amount | None, concentration_of("SiO2")] = None
    B: Annotated[Amount | None, concentration_of("B")] = None
    #: A salt, like those below, adds to the ions above.
    NaCl: Annotated[Amount | None, concentration_of("NaCl")] = None
    KCl: Annotated[Amount | None, concentration_of("KCl")] = None
    LiCl: Annotated[Amount | None, concentration_of("LiCl")] = None
    MgCl2: Annotated[Amount | None, concentration_of("MgCl2")] = None
    CaCl2: Annotated[Amount | None, concentration_of("CaCl2")] = None
    Na2SO4: Annotated[Amount | None, concentration_of("Na2SO4")] = None
    MgSO4: Annotated[Amount | None, concentration_of("MgSO4")] = None
    NaHCO3: Annotated[Amount | None, concentration_of("NaHCO3")] = None
    #: The total, which includes any HCO3 and CO3 that are given.
    alkalinity: Annotated[Amount | None, concentration_of("alkalinity")] = None
    #: The total, which gives Mg or Ca where only the other is given.
    hardness: Annotated[Amount | None, concentration_of("hardness")] = None
    #: At the intake.
    pH: Annotated[float | None, Measure("a pH", high=14.0)] = None
    #: One salt, in place of all amounts.
    formula: Annotated[str | None, one_of(SALTS)] = None
    #: Total dissolved solids, against which the sum of the ions is checked.
    TDS: Annotated[Amount | None, concentration_of("TDS"), Role.ADVICE] = None
    #: Kept as the laboratory wrote it.
    conductivity: Annotated[str | None, Role.ADVICE] = None
    #: Kept as the laboratory wrote it.
    temperature: Annotated[str | None, Role.ADVICE] = None
    #: The file or the bundled water that it was read from.
    source: Annotated[str | None, Role.ADVICE] = None
    #: The names of what is not modelled.
    left_out: Annotated[tuple[str, ...] | None, Role.ADVICE] = None
    #: The keys that count as none, as they were blank or below detection.
    not_detected: Annotated[tuple[str, ...] | None, Role.ADVICE] = None

    def composition(self) -> Composition:
        """Its ions, with their charges closed. A bare formula stands for one mole of it in a kg of water."""
        return self._composition

    @property
    def charge_imbalance(self) -> float:
        """100 (cations - anions) / (cations + anions), before the charges are closed."""
        return charges_of(self._ions).imbalance

    @property
    def closure(self) -> Closure | None:
        """What closes the charges, unless they balance."""
        if abs(self.charge_imbalance) < _LEAST_IMBALANCE:
            return None
        ion, moles = self._closing_ion
        return Closure(ion, self._in_milligrams(moles * SPECIES[ion].molar_mass))

    @property
    def molar_mass(self) -> float | None:
        """In kg/mol, if it is one salt that is given by its formula."""
        name, *others = (name for name, moles in self._moles.items() if moles)
        return SUBSTANCES[name].molar_mass if name in SALTS and not others else None

    @property
    def is_proportions_only(self) -> bool:
        """Whether it is a bare formula, which says nothing of the water's strength."""
        return self.formula is not None

    @property
    def overruled_keys(self) -> list[str]:
        """The entries that it holds, but that do not change its composition as others say the same."""
        overruled = {"HCO3": self.alkalinity, "hardness": self.Ca and self.Mg}
        return [name for name, other in overruled.items() if other and name in self._amounts]

    def notes(self, key: str) -> Iterator[Note]:
        """What was assumed in reading it, and what looks wrong. `key` is its own, such as "feed.analysis"."""
        if abs(self.charge_imbalance) >= _NOTED_IMBALANCE and (closure := self.closure):
            yield warning("charges_closed", key=key, value=self.charge_imbalance / 100, **closure._asdict())
        if self.left_out:
            yield warning("analytes_left_out", key=key, names="; ".join(self.left_out))
        names, share, _ = self._stand_ins
        if share > _NOTED_STAND_INS:
            yield warning("ions_with_stand_ins", key=key, value=share, names=names)
        yield from self._notes_on_units(key)
        yield from self._notes_on_totals(key)
        has_alkalinity = "HCO3" in self._ions or "CO3" in self._ions
        if has_alkalinity and self.pH is None:
            yield warning("alkalinity_without_ph", key=key)
        if self.pH is not None and not has_alkalinity:
            yield warning("ph_without_alkalinity", key=key)

    def _notes_on_units(self, key: str) -> Iterator[Note]:
        if converted := self._converted:
            yield warning("bases_mixed", key=key, names=", ".join(converted), basis=BASIS_WORDS[self._basis])
        gap = self._gap(Basis.VOLUME, Basis.MASS)
        if gap > _SAME_BASIS and any(amount.written_in.is_ratio for amount in self._amounts.values()):
            yield warning("ppm_by_mass", key=key, value=gap)
        unit = self.alkalinity.written_in if self.alkalinity else None
        if unit and unit.counted is Counted.MASS and unit.form is None:
            yield warning("alkalinity_as_caco3", key=key, given=self.alkalinity)

    def _notes_on_totals(self, key: str) -> Iterator[Note]:
        moles = self._moles
        sums = {}
        if "HCO3" in moles:
            sums["alkalinity"] = ("HCO3 and CO3", "alkalinity", moles["HCO3"] + 2 * moles.get("CO3", 0.0))
        if "Ca" in moles or "Mg" in moles:
            parts = moles.get("Ca", 0.0) + moles.get("Mg", 0.0)
            is_complete = "Ca" in moles and "Mg" in moles
            sums["hardness"] = (
                "Ca and Mg",
                "Ca and Mg",
                parts if is_complete else max(parts, moles.get("hardness", 0)),
            )
        for name, (names, used, found) in sums.items():
            if moles.get(name) and abs(found / moles[name] - 1) > _TOTAL_TOLERANCE:
                given = self._amounts[name]
                summed = given.text_for(given.si * found / moles[name], 4)
                yield warning("total_differs", key=key, name=name, given=given, names=names, summed=summed, used=used)
        if self.TDS:
            reported, solids = self.TDS.si * self._to_own_basis(self.TDS), _solids(self._ions)
            dried = solids - _LOST_ON_DRYING * self._ions.get("HCO3", 0.0) * SPECIES["HCO3"].molar_mass
            if not dried * (1 - _TDS_TOLERANCE) <= reported <= solids * (1 + _TDS_TOLERANCE):
                yield warning("tds_differs", key=key, given=self.TDS, summed=self._in_milligrams(solids))

    @cached_property
    def _amounts(self) -> dict[str, Amount]:
        """The entries that make up its composition."""
        return {name: amount for name in SUBSTANCES if name != "TDS" and (amount := getattr(self, name)) is not None}

    @cached_property
    def _solids_by_basis(self) -> dict[Basis, float]:
        """Roughly the kg of salts that are given on each basis."""
        moles: dict[Basis, dict[str, float]] = {}
        for name, amount in self._amounts.items():
            moles.setdefault(amount.written_in.basis, {})[name] = amount.si / SUBSTANCES[name].molar_mass
        return {basis: _solids(ions_of(entries)) for basis, entries in moles.items()}

    @cached_property
    def _basis(self) -> Basis:
        """The one on which most of its salts are given."""
        solids = self._solids_by_basis
        return max(solids, key=lambda basis: solids[basis] / MILLIMOLAR[basis], default=Basis.WATER)

    @cached_property
    def _sizes(self) -> dict[Basis, float]:
        solids = sum(solids / MILLIMOLAR[basis] for basis, solids in self._solids_by_basis.items())
        return basis_sizes(solids * MILLIMOLAR[self._basis], self._basis)

    def _to_own_basis(self, amount: Amount) -> float:
        return self._sizes[amount.written_in.basis] / self._sizes[self._basis]

    def _gap(self, first: Basis, second: Basis) -> float:
        """The share by which a litre and a kg differ, or a kg of solution and one of water."""
        smaller, larger = sorted(self._sizes[basis] * MILLIMOLAR[basis] for basis in (first, second))
        return larger / smaller - 1

    @cached_property
    def _converted(self) -> list[str]:
        """The entries on another basis than its own, where that makes a difference."""
        others = [basis for basis in self._solids_by_basis if self._gap(basis, self._basis) > _SAME_BASIS]
        return [name for name, amount in self._amounts.items() if amount.si and amount.written_in.basis in others]

    @cached_property
    def _moles(self) -> dict[str, float]:
        """Of each entry, per unit of its basis."""
        if self.formula:
            return {self.formula: 1.0}
        amounts = self._amounts.items()
        return {name: one.si * self._to_own_basis(one) / SUBSTANCES[name].molar_mass for name, one in amounts}

    @cached_property
    def _ions(self) -> dict[str, float]:
        return ions_of(self._moles)

    @property
    def _closing_ion(self) -> tuple[str, float]:
        excess = charges_of(self._ions).excess
        return "Cl" if excess > 0 else "Na", abs(excess)

    @cached_property
    def _composition(self) -> Composition:
        ions = dict(self._ions)
        if self.closure:
            ion, moles = self._closing_ion
            ions[ion] = ions.get(ion, 0.0) + moles
        return Composition(tuple((name, ions[name]) for name in SPECIES if name in ions), self._basis, self.pH)

    @property
    def _stand_ins(self) -> tuple[str, float, float]:
        """The names of the ions that have a stand-in, their share of all ions, and their mmol/L."""
        charged = {name: moles for name, moles in self._ions.items() if SPECIES[name].charge}
        names = [name for name in charged if SPECIES[name].has_stand_in]
        moles = sum(charged[name] for name in names)
        return ", ".join(names), moles / sum(charged.values()), moles / MILLIMOLAR[self._basis]

    def _in_milligrams(self, solids: float) -> str:
        unit = {Basis.VOLUME: "mg/L", Basis.MASS: "mg/kg", Basis.WATER: "mg/kg of water"}[self._basis]
        return f"{float(f'{solids * 1e3 / MILLIMOLAR[self._basis]:.4g}'):.15g} {unit}"

    @model_validator(mode="before")
    @classmethod
    def _read_names(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"formula": given}
        if not isinstance(given, Mapping):
            return given
        missed = given.get("not_detected") or ()
        is_keyed = given.keys() <= KEYS and isinstance(missed, list | tuple) and not any(key in missed for key in given)
        return given if is_keyed and not any(map(is_not_detected, given.values())) else with_known_keys(given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.formula and self._amounts:
            example = f'{{ {self.formula} = "1 mol/L", ... }}'
            raise InputError(f"a bare formula takes no other amounts. Give the salt's own too, as in {example}.")
        if self.hardness and self.hardness.si and self.Ca is None and self.Mg is None:
            raise BadKeyError("hardness", "needs Ca or Mg beside it, as it does not tell the two apart.")
        if self._sizes[Basis.WATER] < 1 - _MAX_MASS_FRACTION:
            largest = max(self._amounts, key=lambda name: self._amounts[name].si)
            raise InputError(f"holds more salt than water can dissolve. Check {largest} ({self._amounts[largest]}).")
        if not any(SPECIES[name].charge for name in self._ions):
            unknown = f" These names are not known: {'; '.join(self.left_out)}." if self.left_out else ""
            raise InputError(f'gives no ion. Write each with its unit, as in Na = "170 mg/L".{unknown}')
        self._check_bases()
        check_balance(self._moles, self._amounts, self._basis, self.left_out or ())
        names, share, millimolar = self._stand_ins
        if share > _MAX_STAND_INS and millimolar > _DILUTE_STAND_INS:
            raise InputError(
                f"{share:.0%} of its ions are {names}, for which the Pitzer model has no parameters, so its osmotic "
                f"pressure would be wrong. They may make up {_MAX_STAND_INS:.0%} of the ions, or "
                f"{_DILUTE_STAND_INS / 1000:g} mol/L.",
                code="too_many_stand_ins",
            )
        return self

    def _check_bases(self) -> None:
        converted = ions_of({name: self._moles[name] for name in self._converted})
        if _solids(converted) > _MAX_CONVERTED * _solids(self._ions):
            name = max(self._converted, key=self._moles.__getitem__)
            basis = self._amounts[name].written_in.basis
            raise InputError(
                f"gives {name} {BASIS_WORDS[basis]}, but most of its salts {BASIS_WORDS[self._basis]}. In this water "
                f"the two differ by about {self._gap(basis, self._basis):.0%}; give the major ions all one way.",
                code="bases_mixed",
            )


def _solids(ions: Mapping[str, float]) -> float:
    return sum(moles * SPECIES[name].molar_mass for name, moles in ions.items())
