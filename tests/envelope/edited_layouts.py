"""Seeded random layouts: a plain power plant or hybrid, changed by an engineer's edits and by some wild rewiring."""

from copy import deepcopy
from itertools import count, pairwise

import numpy as np

import pro_flowsheet as pro
from pro_flowsheet.plant.case.layouts import OwnLayout
from pro_flowsheet.plant.graphs.bundled import POWER_PLANTS, swro_paths

#: The share of layouts that are rewired at random after their sound edits.
WILD = 0.3
_TRIES = 30


class NoPlaceError(Exception):
    """The layout has no place for an edit."""


class EditedLayout:
    """Odd numbers are hybrids. An edit that is refused as the case is read is undone, and kept in `refusals`."""

    def __init__(self, seed, number):
        self.random = random = np.random.default_rng([seed, number])
        self.is_hybrid, self.refusals, self.edits, self._numbers = bool(number % 2), [], [], count(11)
        self.fractions, self.units, self.changes = {}, {}, {"limits": None, "optimize": None}
        paths = self._hybrid() if self.is_hybrid else self._power_plant()
        self.arcs = [arc for path in paths for arc in pairwise(path.split(" -> "))]
        self.case = self._read()
        sound = [self.filter, self.pipe, self.pretreatment, self.supply_pump, self.back_pressure, self.bypass]
        sound += [self.recycle, self.parallel_stage]
        sound += [self.brine_return, self.brine_return, self.blend] if self.is_hybrid else []
        wild = [self.swap, self.branch, self.branch, self.move, self.machine]
        for _ in range(random.integers(1, 6)):
            self._edit(sound)
        for _ in range(random.integers(1, 3) if random.random() < WILD else 0):
            self._edit(wild)

    def _pick(self, options):
        options = list(options)
        if not options:
            raise NoPlaceError
        return options[self.random.integers(len(options))]

    def _between(self, low, high, unit=""):
        number = round(float(self.random.uniform(low, high)), 3)
        return f"{number} {unit}" if unit else number

    def _power_plant(self):
        name = self._pick(name for name in POWER_PLANTS if name.startswith(("single", "dual")))
        flow = self._between(0.25, 0.8)
        self.base, self.flow, self.pressure = "river_sea", flow / 3600, self._between(9, 17)
        self.changes |= {"draw.flow": f"{flow} m3/h", "feed.flow": self._between(0.25, 1, "m3/h")}
        self.changes["feed.salinity"] = self._pick(["0 g/L", "0.5 g/L", "3 g/L"])
        self._vary_physics()
        return POWER_PLANTS[name](1 if name.startswith("single") else 2)

    def _hybrid(self):
        passes, is_real = self._pick([1, 2]), self.random.random() < 0.5
        self.base, self.flow, self.pressure = "retrofit", 1.5, self._between(12, 26)
        self.changes["swro.recovery"] = [self._between(0.35, 0.5), self._between(0.8, 0.9)][:passes]
        self.changes["module.vessels"] = int(self.random.integers(300, 1200))
        if not is_real:
            self.changes["swro.pass_1"] = None
        elif passes == 2 and self.random.random() < 0.7:
            self.changes["swro.pass_2"] = {"element": "hsro_4040_ff", "elements": 6, "vessels": 2400}
        self._vary_physics()
        retentate = self._pick(["out", "recycle_mixer"]) if passes == 2 else "out"
        intake = "seawater" if retentate == "out" else "seawater -> recycle_mixer"
        brine = self._pick(["whole", "share", "at pressure"])
        name = "multi_pt" if brine == "at pressure" else self._pick(["multi_px", "multi_px", "multi_pt"])
        first, *pro_plant = POWER_PLANTS[name](self._pick([1, 1, 2]))
        start = first.removeprefix("draw -> draw_pump -> " if brine == "at pressure" else "draw -> ")
        if brine == "share":
            self.fractions["brine_split"] = self._between(0.3, 0.9)
            start, pro_plant = f"brine_split.main -> {start}", [*pro_plant, "brine_split.rest -> out"]
        recovers = self.random.random() < 0.8
        if brine == "whole":  # no discharge sets the pressure at which it leaves the SWRO plant
            unit, key = ("ro_exchanger", "back_pressure") if recovers else ("brine_valve", "outlet_pressure")
            self.units[unit] = {key: "0.5 bar"}
        return [*swro_paths(passes, recovers, intake, start, retentate), *pro_plant]

    def _vary_physics(self):
        self.changes |= {
            "solution.model": self._pick(["ideal_nacl", "nacl", "seawater"]),
            "module.flow_pattern": self._pick(["counter_current", "co_current"]),
            "module.energy_balance": bool(self.random.random() < 0.1),
            "machines.exchanger_mixing": self._pick([0.0, 0.03]),
            "machines.exchanger_leakage": self._pick([0.0, 0.01]),
            "feed.pressure": "1.5 bar" if self.random.random() < 0.15 else None,
        }

    def _read(self):
        layout = {"paths": [" -> ".join(arc) for arc in self.arcs], "fractions": self.fractions, "units": self.units}
        changes = self.changes | {"layouts": {"own": layout}, "configuration": "own"}
        needs = OwnLayout(**layout).configuration(changes["feed.pressure"] is not None)
        pressures = [f"{self.pressure * 0.75**place:.3f} bar" for place in range(needs.stages - len(needs.following))]
        return pro.load_case(self.base, changes | {"draw.pressure": pressures or f"{self.pressure} bar"})

    def _edit(self, edits):
        for _ in range(_TRIES):
            before, edit = deepcopy((self.arcs, self.fractions, self.units)), self._pick(edits)
            try:
                edit()
                self.case = self._read()
            except NoPlaceError:
                self.arcs, self.fractions, self.units = before
            except pro.InputError as error:
                self.refusals.append((error, {stop.partition(".")[0] for arc in self.arcs for stop in arc}))
                self.arcs, self.fractions, self.units = before
            else:
                self.edits.append(edit.__name__)
                return

    def _new(self, kind, **parameters):
        name = f"{kind}_{next(self._numbers)}"
        self.units |= {name: parameters} if parameters else {}
        return name

    def _insert(self, arc, *stops):
        self.arcs.remove(arc)
        self.arcs += pairwise((arc[0], *stops, arc[1]))

    def _into(self, *words):
        return self._pick(arc for arc in self.arcs if any(word in arc[1] for word in words))

    def _out_of(self, *words):
        return self._pick(arc for arc in self.arcs if any(word in arc[0] for word in words))

    def _from_intake(self):
        return self._pick(arc for arc in self.arcs if arc[0] in ("draw", "feed", "seawater"))

    def _lead(self, source, target, share, *through):
        """Lead a share of one arc's stream through some units, and into another arc's."""
        split, mixer = self._new("split"), self._new("mixer")
        self.fractions[split] = share
        self.arcs.remove(source)
        self.arcs += [(source[0], split), (f"{split}.rest", source[1]), *pairwise((f"{split}.main", *through, mixer))]
        self._insert((f"{split}.rest", source[1]) if target == source else target, mixer)

    def _sides(self):
        """The arcs into and out of one side of a stage."""
        entering = self._into(".draw", ".feed")
        return entering, self._out_of(entering[1])

    def filter(self):
        self._insert(self._pick(self.arcs), self._new("filter", pressure_drop=self._between(0.05, 0.6, "bar")))

    def pipe(self):
        bore = (4 * self.flow / np.pi / self.random.uniform(0.5, 2)) ** 0.5
        rise = self._between(-3, 6, "m") if self.random.random() < 0.4 else "0 m"
        pipe = self._new("pipe", length=f"{bore * self._between(50, 1000):.4g} m", diameter=f"{bore:.4g} m", rise=rise)
        self._insert(self._pick(self.arcs), pipe)

    def pretreatment(self):
        works = self._new("pretreatment", recovery=self._between(0.85, 0.99), energy="0.02 kWh/m3")
        self._insert(self._from_intake(), works)

    def supply_pump(self):
        pump = self._new("supply_pump", outlet_pressure=self._between(0.5, 3, "bar"))
        self._insert(self._pick([self._from_intake(), self._into(".low", "_pump")]), pump)

    def back_pressure(self):
        self.units[self._into(".high")[1].removesuffix(".high")] = {"back_pressure": self._between(0.3, 2, "bar")}

    def bypass(self):
        self._lead(*self._sides(), self._between(0.05, 0.6))

    def recycle(self):
        entering, leaving = self._sides()
        self._lead(leaving, entering, self._between(0.05, 0.8), self._new("recycle_pump"))

    def parallel_stage(self):
        entering = self._into(".draw")
        stage = self._new("stage")
        self._lead(entering, self._out_of(entering[1]), self._between(0.3, 0.7), f"{stage}.draw")
        self.arcs += pairwise(("feed", self._new("feed_pump"), f"{stage}.feed", "out"))

    def brine_return(self):
        diluted = (arc for arc in self.arcs if arc[1] == "out" and arc[0].startswith(("turbine", "exchanger.high")))
        self._lead(self._pick(diluted), self._out_of("seawater"), self._between(0.05, 0.9))

    def blend(self):
        source = self._pick(arc for arc in self.arcs if arc[0] in ("seawater", "ro_1.permeate"))
        share = self._between(0.001, 0.01) if source[0] == "seawater" else self._between(0.05, 0.6)
        self._lead(source, self._into("product"), share)

    def swap(self):
        one, other = self.random.choice(len(self.arcs), 2, replace=False)
        (first, first_end), (second, second_end) = self.arcs[one], self.arcs[other]
        self.arcs[one], self.arcs[other] = (first, second_end), (second, first_end)

    def branch(self):
        through = [self._new(kind) for kind in self._pick([[], ["pump"], ["valve"], ["turbine"]])]
        self._lead(self._pick(self.arcs), self._pick(self.arcs), self._between(0.05, 0.9), *through)

    def move(self):
        entering = self._into("pump", "turbine", "valve", "filter", "pipe", ".low", ".high", ".draw", ".feed")
        leaving = self._pick(arc for arc in self.arcs if arc[0] == entering[1])
        self.arcs = [arc for arc in self.arcs if arc not in (entering, leaving)] + [(entering[0], leaving[1])]
        self._insert(self._pick(self.arcs), entering[1])

    def machine(self):
        machine = self._new(self._pick(["pump", "turbine", "valve"]), outlet_pressure=self._between(0, 30, "bar"))
        self._insert(self._pick(self.arcs), machine)
