"""Set a table of runs and the user's options up as a problem of least squares, and solve it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pro_flowsheet.errors import InputError
from pro_flowsheet.laboratory.fits.estimation import Estimate, Problem
from pro_flowsheet.laboratory.fits.model import Bench
from pro_flowsheet.laboratory.fits.noise import Noise
from pro_flowsheet.laboratory.fits.parameters import PARAMETERS, Slope
from pro_flowsheet.laboratory.fits.residuals import excess_scatter
from pro_flowsheet.laboratory.fits.runs import KINDS, Runs
from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import Numbers
from pro_flowsheet.model.physics.membrane import PROPERTIES
from pro_flowsheet.model.physics.transport import TransportLaw
from pro_flowsheet.model.properties import Solution
from pro_flowsheet.plant.case.membrane import TemperatureLaw

#: A parameter plays no part in a reading if a large step in it changes the reading by less than this share.
_NO_EFFECT = 1e-9
_STEP = 1e-4


@dataclass(frozen=True)
class FitOptions:
    """All that a fit depends on beside its runs."""

    solution: Solution
    law: TemperatureLaw
    #: The keys of `PARAMETERS` to fit.
    wanted: tuple[str, ...]
    #: The values of others, each in its unit.
    given: Mapping[str, float]
    #: For each of `KINDS`, the noise that an option states.
    noises: tuple[Noise | None, ...]
    transport: TransportLaw

    def bench(self, runs: Runs) -> Bench:
        """The flux law at the conditions of some runs."""
        return Bench(runs, self.solution, self.law, self.transport)


class Regression:
    """The best membrane for some runs. Raises `InputError` if they are too few, or hold nothing to fit."""

    def __init__(self, runs: Runs, options: FitOptions) -> None:
        self.runs, self.options = runs, options
        self.bench = options.bench(runs)
        #: Each measurement's kind and run.
        self.kind_of, self.run_of = np.nonzero(runs.taken)
        self.unknowns = {
            name: parameter.over(runs.pressure / BAR) if isinstance(parameter, Slope) else parameter
            for name, parameter in PARAMETERS.items()
            if name in options.wanted
        }
        #: Placeholder values for the unknowns to which no run is sensitive.
        self.insensitive = self._without_effect()
        self.names = [name for name in self.unknowns if name not in self.insensitive]
        self._check_enough()
        problem = Problem(
            self._predict,
            runs.readings[runs.taken],
            self.kind_of,
            [noise or self._from_table(kind) for kind, noise in enumerate(options.noises)],
            *np.transpose([self.unknowns[name].bounds for name in self.names]),
        )
        starts = np.array(list(product(*(self.unknowns[name].starts for name in self.names))))
        self.estimate = Estimate(problem, starts)
        #: By kind, how many times its stated noise the readings scatter, where that is more than chance allows.
        self.excess_scatter = excess_scatter(self.estimate)
        if rescaled := [kind for kind in self.excess_scatter if options.noises[kind] is None]:
            stated = [
                noise._replace(is_absolute=False) if noise and kind in rescaled else noise
                for kind, noise in enumerate(problem.stated)
            ]
            self.estimate = Estimate(replace(problem, stated=stated), starts)
        #: What `Bench.readings` takes for the best membrane.
        self.values = {name: float(np.squeeze(value)) for name, value in self._values(self.estimate.x).items()}

    def _values(self, coordinates: np.ndarray) -> dict[str, Numbers]:
        moved = {name: self.unknowns[name].value(coordinates[..., [place]]) for place, name in enumerate(self.names)}
        return {**self.options.given, **self.insensitive, **moved}

    def _predict(self, rows: np.ndarray) -> np.ndarray:
        return self.bench.readings(self._values(rows))[:, self.runs.taken]

    def _without_effect(self) -> dict[str, float]:
        middle = {name: unknown.starts.mean() for name, unknown in self.unknowns.items()}
        steps = np.vstack([np.zeros(len(middle)), -0.5 * np.eye(len(middle))])
        values = {
            name: unknown.value(middle[name] + steps[:, [place]])
            for place, (name, unknown) in enumerate(self.unknowns.items())
        }
        base, *moved = self.bench.readings({**self.options.given, **values})[:, self.runs.taken]
        return {
            name: float(values[name][0, 0])
            for name, readings in zip(self.unknowns, moved, strict=True)
            if np.allclose(readings, base, rtol=_NO_EFFECT, atol=0)
        }

    def _check_enough(self) -> None:
        runs = self.runs
        symbols = ", ".join(self.unknowns[name].symbol for name in self.names or self.insensitive)
        if not self.names:
            raise InputError(f"{runs.source}: there is nothing to fit, as these runs do not depend on {symbols}.")
        if (count := runs.taken.sum()) <= len(self.names):
            raise InputError(
                f"{runs.source}: too few runs. Fitting {symbols} with intervals takes at least {len(self.names) + 1} "
                f"measurements, and the table has {count}. Add runs, or give a parameter that you know its value."
            )
        for kind, name in enumerate(KINDS):
            readings, noise = runs.readings[kind, runs.taken[kind]], self.options.noises[kind] or self._from_table(kind)
            if readings.size and not readings.any() and (kind == 0 or noise is None or noise.relative):
                advice = " Leave empty what was not measured, or state its noise with a unit." * (kind > 0)
                raise InputError(f"{runs.source}: every {name} is zero.{advice}")

    def _from_table(self, kind: int) -> Noise | None:
        """The table's standard deviations. A run that has none gets the largest, so that it cannot dominate."""
        deviations = self.runs.deviations[kind, self.runs.taken[kind]]
        if np.isnan(deviations).all():
            return None
        return Noise(np.nan_to_num(deviations, nan=np.nanmax(deviations)), relative=False)

    def change_with(self, changes: Mapping[str, float]) -> np.ndarray:
        """How far each fitted measurement moves if some of the `values` are changed."""
        return np.asarray(self.bench.readings({**self.values, **changes})[self.runs.taken] - self.estimate.fitted)

    def sensitivities(self) -> np.ndarray:
        """Rows: each measurement's change with the logarithm of A, of B and of S."""
        return np.array([self.change_with({name: self.values[name] * (1 + _STEP)}) / _STEP for name in PROPERTIES])
