"""Layouts as paths, and random valid ones."""

import numpy as np

import pro_flowsheet as pro

FEED = "feed -> feed_pump -> stage.feed -> out"
FEEDS = ["feed -> feed_pump_1 -> stage_1.feed -> out", "feed -> feed_pump_2 -> stage_2.feed -> out"]
TO_EXCHANGER = ["split.main -> exchanger.high -> out", "split.rest -> last_turbine -> out"]


def own(paths, fractions=None, base="river_sea", **changes):
    layout = {"paths": paths, "fractions": fractions or {}}
    return pro.load_case(base, {"layouts": {"own": layout}, "configuration": "own", **changes})


class RandomLayout:
    """Blocks of one stage, or of two in parallel, each perhaps bypassed or recycled, with feeds in random series."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.fractions, self.stages, self.pressures = {}, 0, [random.uniform(9, 17)]
        has_exchanger = random.random() < 0.6
        self.paths = [["draw", *(["exchanger.low"] if has_exchanger else []), "draw_pump"]]
        for block in range(random.integers(1, 4)):
            if block and (machine := random.choice(["", "turbine", "booster_pump", "valve"])):
                self.paths[-1].append(f"{machine}_{block}")
                self.pressures.append(self.pressures[-1] * (1.15 if "pump" in machine else 0.75))
            self._add_block(block)
        self.paths[-1] += ["split"] if has_exchanger else ["last_turbine", "out"]
        self.paths += [[path] for path in TO_EXCHANGER] if has_exchanger else []
        order = random.permutation(self.stages) + 1
        cuts = np.flatnonzero(random.random(self.stages - 1) < 0.4) + 1
        for number, series in enumerate(np.split(order, cuts), 1):
            self._add_feed(number, series)

    def _stage(self):
        self.stages += 1
        return f"stage_{self.stages}.draw"

    def _divide(self, split, main, rest, most):
        self.fractions[split] = round(self.random.uniform(0.05, most), 3)
        self.paths[-1].append(split)
        self.paths += [[f"{split}.main", *main], [f"{split}.rest", *rest]]

    def _add_block(self, block):
        kind, split, mixer = (
            self.random.choice(["plain", "parallel", "bypass", "recycle"]),
            f"split_{block}",
            f"mixer_{block}",
        )
        if kind == "plain":
            self.paths[-1].append(self._stage())
        elif kind == "recycle":
            self.paths[-1] += [mixer, self._stage()]
            self._divide(split, [f"recycle_pump_{block}", mixer], [], 0.8)
        else:
            self._divide(split, [*([self._stage()] if kind == "parallel" else []), mixer], [self._stage(), mixer], 0.8)

    def _add_feed(self, number, series):
        way = [f"feed_pump_{number}"]
        for place, stage in enumerate(series):
            way += [f"feed_booster_pump_{stage}"] if place and self.random.random() < 0.2 else []
            way.append(f"stage_{stage}.feed")
        if self.random.random() < 0.3:
            self.paths.append(["feed", f"feed_mixer_{number}", *way])
            self._divide(f"feed_split_{number}", [f"feed_mixer_{number}"], ["out"], 0.8)
        else:
            self.paths.append(["feed", *way, "out"])

    def case(self):
        random = self.random
        changes = {
            "draw.pressure": [f"{pressure:.3f} bar" for pressure in self.pressures],
            "draw.flow": f"{random.uniform(0.15, 0.8):.3f} m3/h",
            "feed.flow": f"{0.15 * 8 ** random.random():.3f} m3/h",
            "feed.salinity": str(random.choice(["0 g/L", "0.5 g/L", "3 g/L"])),
            "solution.model": str(random.choice(["ideal_nacl", "nacl", "seawater"])),
            "module.flow_pattern": str(random.choice(["counter_current", "co_current"])),
            "module.energy_balance": bool(random.random() < 0.15),
            "machines.exchanger_mixing": float(random.choice([0, 0.03])),
            "machines.exchanger_leakage": float(random.choice([0, 0.01])),
            "feed.pressure": "1 bar" if random.random() < 0.2 else None,
        }
        paths = [" -> ".join(self.paths[place]) for place in random.permutation(len(self.paths))]
        return own(paths, self.fractions, **changes)
