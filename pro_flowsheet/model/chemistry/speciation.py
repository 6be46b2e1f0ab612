"""Ask PHREEQC about solutions. It is the only source of chemistry, and only this module speaks to it."""

import math
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from phreeqc import Phreeqc

from pro_flowsheet.model.chemistry.composition import SPECIES
from pro_flowsheet.model.physics.constants import ZERO_CELSIUS

#: The key that stands for the whole alkalinity, in equivalents.
ALKALINITY = "HCO3"
#: PHREEQC gives a saturation index below this to a mineral whose ions are absent.
ABSENT = -90.0
#: The mol/kg of water that PHREEQC's activity of water is reckoned with.
_WATER_MOLALITY = 55.50837


class Mineral(NamedTuple):
    """A solid that may form a scale."""

    #: Its name in PHREEQC's database.
    phase: str
    #: The power of each species in its saturation, in dilute water at a given pressure of CO2. A carbonate ion goes
    #: with the square of the alkalinity there, as the pH rises with it, and so does a phosphate ion on average.
    powers: Mapping[str, int]


#: The only mineral that `pitzer.dat` lacks. It comes from `minteq.v4.dat`, as beta tricalcium phosphate.
PHOSPHATE = "calcium_phosphate"
MINERALS = {
    "calcite": Mineral("Calcite", {"Ca": 1, ALKALINITY: 2}),
    "gypsum": Mineral("Gypsum", {"Ca": 1, "SO4": 1}),
    "silica": Mineral("SiO2(a)", {"SiO2": 1}),
    "barite": Mineral("Barite", {"Ba": 1, "SO4": 1}),
    "celestite": Mineral("Celestite", {"Sr": 1, "SO4": 1}),
    "halite": Mineral("Halite", {"Na": 1, "Cl": 1}),
    PHOSPHATE: Mineral("Ca3(PO4)2(beta)", {"Ca": 3, "PO4": 2, ALKALINITY: 2}),
}
#: The salts of a brine's main ions. A water cannot stay oversaturated with one, as it can with a scale.
_BRINE_SALTS = ("Halite", "Sylvite", "Carnallite", "Bischofite", "Mirabilite", "Epsomite")


class Sample(NamedTuple):
    """A solution whose charges balance. Its pH follows from them and from the CO2, unless it is given."""

    #: Of each of its `SPECIES`, in mol/kg of water, with all the alkalinity under one key.
    molalities: Mapping[str, float]
    kelvin: float
    #: log10 of the pressure of CO2 in atm, or None for a water with no carbon or with a given `ph`.
    carbon_dioxide: float | None = None
    ph: float | None = None


class State(NamedTuple):
    """What PHREEQC finds for a sample, in SI and per kg of water."""

    #: -ln(activity of water), in mol/kg: the molality of an ideal solution with the same osmotic pressure.
    osmolality: float
    volume: float
    viscosity: float
    ph: float
    carbon_dioxide: float
    #: In mol/kg: CO2 itself, free bicarbonate, carbonate with its pairs, and hydrogen ions.
    dissolved_gas: float
    bicarbonate: float
    carbonate: float
    acidity: float
    #: The highest saturation index of a brine's main salts.
    brine_saturation: float
    #: The index of each of the `MINERALS` but the phosphate.
    saturation: dict[str, float]

    @property
    def carbon(self) -> float:
        """All the inorganic carbon, in mol/kg."""
        return self.dissolved_gas + self.bicarbonate + self.carbonate

    @property
    def osmolality_of_salts(self) -> float:
        """Without the CO2 and the two ions of its acid, as it crosses a membrane freely."""
        return self.osmolality - self.dissolved_gas - 2 * self.acidity


_SCALES = [name for name in MINERALS if name != PHOSPHATE]
_STATE = (
    f'-LA("H2O") * {math.log(10) * _WATER_MOLALITY}',
    'SOLN_VOL / TOT("water") / 1000',
    "VISCOS / 1000",
    '-LA("H+")',
    'SI("CO2(g)")',
    'MOL("CO2")',
    'MOL("HCO3-")',
    'TOT("C") - MOL("CO2") - MOL("HCO3-")',
    'MOL("H+")',
    *(f'SI("{phase}")' for phase in (*_BRINE_SALTS, *(MINERALS[name].phase for name in _SCALES))),
)
_LOCK = threading.Lock()


def states(samples: Sequence[Sample]) -> list[State | None]:
    """Each sample by Pitzer's model, or None where PHREEQC finds no solution."""
    found: list[State | None] = []
    first_salt = State._fields.index("brine_saturation")
    for row in _run("pitzer.dat", [_lines(one, _elements(one)) for one in samples], _STATE):
        if row is None:
            found.append(None)
            continue
        figures, salts, scales = row[:first_salt], row[first_salt : -len(_SCALES)], row[-len(_SCALES) :]
        found.append(State._make([*figures, max(salts), dict(zip(_SCALES, scales, strict=True))]))
    return found


class PhosphateState(NamedTuple):
    """What the model for dilute water finds. Its CO2 at a given pH differs a little from that of Pitzer's."""

    saturation: float
    carbon_dioxide: float


def phosphate_states(samples: Sequence[Sample]) -> list[PhosphateState | None]:
    """Each sample's index of calcium phosphate, or None where PHREEQC finds no solution."""
    inputs = [_lines(one, _elements(one, PO4="P")) for one in samples]
    rows = _run("minteq.v4.dat", inputs, [f'SI("{MINERALS[PHOSPHATE].phase}")', 'SI("CO2(g)")'])
    return [None if row is None else PhosphateState(*row) for row in rows]


class Conduction(NamedTuple):
    """A sample's electrical conductivity at its own temperature, in S/m, and its m3 per kg of water."""

    conductivity: float
    volume: float


def conductivities(samples: Sequence[Sample]) -> list[Conduction | None]:
    """By `phreeqc.dat`, whose conductances are the closer to seawater's. None where PHREEQC finds no solution."""
    outputs = "SC / 10000", 'SOLN_VOL / TOT("water") / 1000'
    rows = _run("phreeqc.dat", [_lines(one, _elements(one)) for one in samples], outputs)
    return [None if row is None else Conduction(*row) for row in rows]


def alkalinity_at(sample: Sample, carbon: float) -> float | None:
    """The alkalinity that a sample has at its `ph` with this much inorganic carbon, both in mol/kg."""
    (row,) = _run("pitzer.dat", [_lines(sample, _elements(sample), carbon)], ["ALK"])
    return None if row is None else row[0]


@cache
def tracer_diffusivity(species: str) -> float:
    """At 25 C in pure water, in m2/s."""
    ions = {"NH4": "NH4+", "NO3": "NO3-", "PO4": "H2PO4-", "SO4": "SO4-2", "SiO2": "H4SiO4", "B": "H3BO3"}
    charge = {1: "+", 2: "+2", -1: "-"}.get(SPECIES[species].charge, "")
    (row,) = _run("phreeqc.dat", ["temp 25\n"], [f'DIFF_C("{ions.get(species, species + charge)}")'])
    assert row is not None
    return row[0]


def _elements(sample: Sample, **others: str) -> dict[str, float]:
    totals: dict[str, float] = {}
    for name, molality in sample.molalities.items():
        if molality > 0 and (element := others.get(name, SPECIES[name].element)):
            totals[element] = totals.get(element, 0.0) + molality
    return totals


def _lines(sample: Sample, elements: Mapping[str, float], carbon: float | None = None) -> str:
    lines = ["units mol/kgw", f"temp {sample.kelvin - ZERO_CELSIUS}"]
    lines += [f"{element} {molality:.15g}" for element, molality in elements.items()]
    alkalinity = sample.molalities.get(ALKALINITY, 0.0)
    if sample.ph is not None:
        lines += [f"pH {sample.ph}", f"Alkalinity {alkalinity:.15g}" if carbon is None else f"C(4) {carbon:.15g}"]
    else:
        lines.append("pH 7 charge")
        if sample.carbon_dioxide is not None:
            lines.append(f"C(4) {alkalinity + 1e-5:.6g} CO2(g) {sample.carbon_dioxide:.9f}")
    return "\n".join(lines) + "\n"


@cache
def _engine(database: str) -> Phreeqc:
    engine = Phreeqc()
    engine.LoadBuiltInDatabase(database)
    return engine


def _run(database: str, solutions: Sequence[str], outputs: Sequence[str]) -> list[list[float] | None]:
    """Some BASIC expressions for each solution, or None for one that fails."""
    punches = "".join(f"{line} PUNCH {output}\n" for line, output in enumerate(outputs, 1))
    headings = " ".join(f"c{column}" for column in range(len(outputs)))
    head = f"SELECTED_OUTPUT\n-reset false\nUSER_PUNCH\n-headings {headings}\n{punches}"

    def attempt(some: Sequence[str]) -> tuple[list[list[float]], bool]:
        engine = _engine(database)
        has_failed = bool(engine.RunString(head + "".join(f"SOLUTION\n{one}END\n" for one in some)))
        table = zip(*engine.GetSelectedOutput().values(), strict=True)
        if has_failed:
            _engine.cache_clear()
        return [[float(entry) for entry in row] for row in table], has_failed

    rows: list[list[float] | None] = []
    with _LOCK:
        while len(rows) < len(solutions):
            found, has_failed = attempt(solutions[len(rows) :])
            # PHREEQC stops at a failure, and may or may not have written its row. So the last is tried again alone.
            rows += found[:-1] if has_failed else found
            if has_failed:
                alone, has_failed = attempt([solutions[len(rows)]])
                rows.append(None if has_failed else alone[0])
    return rows
