"""Estimate a membrane's A, B and S from bench runs."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pro_flowsheet.case import Case
from pro_flowsheet.case.membrane import TemperatureLaw
from pro_flowsheet.case.quantities import FRACTION, Measure
from pro_flowsheet.case.waters import SolutionTable
from pro_flowsheet.errors import InputError, SolveError, suggest
from pro_flowsheet.fits import diagnosis
from pro_flowsheet.fits.estimation import Estimate, Problem
from pro_flowsheet.fits.model import NEAR_ZERO, PARAMETERS, Bench
from pro_flowsheet.fits.noise import Noise
from pro_flowsheet.fits.result import Fit, run_table
from pro_flowsheet.fits.runs import SALT_FLUX, WATER_FLUX, TableSource, read_runs
from pro_flowsheet.names import find_name, known_name
from pro_flowsheet.physics.maths import Numbers
from pro_flowsheet.properties import SOLUTIONS, Solution

_THIN_FILM = 1e-3  # m/s
_LAWS = ("constant", "viscosity")
_CONFIDENCE = replace(FRACTION, meaning="a confidence level", low=0.5, high=0.999, from_low=True)


def fit(
    runs: TableSource,
    *,
    model: str = "ideal_nacl",
    diffusivity: str | None = None,
    water_permeability: str = "fit",
    salt_permeability: str = "fit",
    structural_parameter: str = "fit",
    draw_film: str = "none",
    feed_film: str = "none",
    water_permeability_law: str = "constant",
    water_noise: str | None = None,
    salt_noise: str | None = None,
    confidence: float | str = 0.95,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit the module's flux law to bench runs: a CSV or xlsx file, a DataFrame, or the example "synthetic_runs".

    The columns are draw salinity, feed salinity, pressure, water flux and, if known, temperature and salt flux.
    Each parameter is "fit" or a value with its unit; a film coefficient may also be "none". A noise is one standard
    deviation, such as "0.3 LMH" or "3 %", and is estimated if it is left out. `model` and `diffusivity` are those of
    a case's `[solution]`.

    Raises `InputError` for a table or an argument that cannot be used, and `SolveError` if no membrane fits.
    """
    model = known_name(model, SOLUTIONS, key="model")
    solution = _solution(model, diffusivity)
    law = find_name(water_permeability_law, _LAWS)
    if law is None:
        hint = suggest(str(water_permeability_law), _LAWS)
        raise InputError(f"water_permeability_law: {water_permeability_law!r} cannot be fitted. {hint}")
    choices = (water_permeability, salt_permeability, structural_parameter, draw_film, feed_film)
    chosen = zip(PARAMETERS, choices, strict=True)
    given = {name: _given(name, choice) for name, choice in chosen if not find_name(choice, ["fit"])}
    names = [name for name in PARAMETERS if name not in given]
    if not names:
        raise InputError('every parameter is given, so there is nothing to fit. Leave one as "fit".')
    salt_flux = SALT_FLUX.for_solution(solution)
    noises = _noise("water_noise", water_noise, WATER_FLUX), _noise("salt_noise", salt_noise, salt_flux)
    level = _read("confidence", confidence, _CONFIDENCE)
    table = read_runs(runs, solution, encoding=encoding, decimal=decimal, sheet=sheet)
    bench = Bench(table, solution, TemperatureLaw(law=law))
    estimate = Estimate(_problem(bench, names, given, noises), _candidates(names))
    if (error := diagnosis.relative_error(estimate, 0)) > 0.5:
        raise SolveError(
            f"{table.source}: no membrane fits these runs; the best misses the water flux by {100 * error:.0f} % of "
            "its size. Water flux is positive toward the draw, and pressure is the draw's. Check the signs, the units, "
            "any value that you gave, and that the draw and the feed are not swapped."
        )
    settings = {"model": model} | ({"diffusivity": str(diffusivity)} if diffusivity else {})
    return _result(bench, estimate, names, given, level, settings)


def _read(name: str, given: object, measure: Measure) -> Any:
    try:
        return measure.read_one(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _solution(model: str, diffusivity: str | None) -> Solution:
    if diffusivity is None:
        return SolutionTable(model=model).build()
    if "diffusivity" not in SOLUTIONS[model].settings:
        raise InputError(f"diffusivity: the {model} model has its own. Leave it out, or use ideal_nacl.")
    constant = _read("diffusivity", diffusivity, Case.measure("solution.diffusivity"))
    return SolutionTable(model=model, diffusivity=constant).build()


def _given(name: str, choice: object) -> float:
    """A value in its parameter's unit. No film is an infinite coefficient."""
    parameter = PARAMETERS[name]
    if callable(choice):
        raise InputError(f'{name}: takes "fit" or a value, not a function.')
    value = _read(name, choice, replace(parameter.measure, words=("fit", "none") if parameter.is_film else ("fit",)))
    return math.inf if value == "none" else float(f"{value.si / parameter.factor:.14g}")


def _noise(name: str, given: object, flux: Measure) -> Noise | None:
    if given is None:
        return None
    if isinstance(given, str) and given.strip().endswith("%"):
        return Noise(_read(name, given, FRACTION), relative=True)
    measure = replace(flux, meaning=f"a percentage, or {flux.meaning}", low=0.0)
    return Noise(_read(name, given, measure).si, relative=False)


def _values(names: list[str], given: dict[str, float], coordinates: np.ndarray) -> dict[str, Numbers]:
    return given | {name: PARAMETERS[name].value(coordinates[..., [place]]) for place, name in enumerate(names)}


def _problem(bench: Bench, names: list[str], given: dict[str, float], noises: tuple[Noise | None, ...]) -> Problem:
    runs = bench.runs
    taken = np.isfinite(runs.fluxes)
    if (count := taken.sum()) <= len(names):
        symbols = ", ".join(PARAMETERS[name].symbol for name in names)
        raise InputError(
            f"{runs.source}: too few runs. Fitting {symbols} with intervals takes at least {len(names) + 1} measured "
            f"fluxes, and the table has {count}. Add runs, or give a parameter that you know its value."
        )
    for kind, readings, noise in zip(diagnosis.KINDS, runs.fluxes, noises, strict=True):
        readings = readings[np.isfinite(readings)]
        if readings.size and not readings.any() and (kind == "water flux" or noise is None or noise.relative):
            advice = " Leave empty what was not measured, or state its noise with a unit." * (kind == "salt flux")
            raise InputError(f"{runs.source}: every {kind} is zero.{advice}")
    return Problem(
        lambda rows: bench.fluxes(_values(names, given, rows))[:, taken],
        runs.fluxes[taken],
        np.nonzero(taken)[0],
        noises,
        np.full(len(names), NEAR_ZERO),
        np.array([PARAMETERS[name].coordinate(PARAMETERS[name].most) for name in names]),
    )


def _candidates(names: list[str]) -> np.ndarray:
    """A grid over the membranes and cells that exist, to pick starts from."""
    kinds = [PARAMETERS[name] for name in names]
    ends = [(kind.coordinate(kind.usual), 2 if kind.is_film else 5) for kind in kinds]
    axes = [np.linspace(low, high, count) for (low, high), count in ends]
    return np.array(list(product(*axes)))


def _parameters(estimate: Estimate, names: list[str], given: dict[str, float], level: float) -> pd.DataFrame:
    rows = {}
    for name, parameter in PARAMETERS.items():
        if name in names:
            place = names.index(name)
            low, high = sorted(parameter.value(np.maximum(estimate.interval(place, level), 0.0)))
            value = float(parameter.value(estimate.x[place]))
            status = "fitted" if high <= diagnosis.WIDEST * low else "not determined"
        else:
            value, low, high, status = given[name], math.nan, math.nan, "given"
        if math.isfinite(value):
            rows[name] = parameter.symbol, value, low, high, parameter.unit, status
    return pd.DataFrame.from_dict(rows, "index", columns=["symbol", "value", "low", "high", "unit", "status"])


def _result(
    bench: Bench, estimate: Estimate, names: list[str], given: dict[str, float], level: float, settings: dict[str, str]
) -> Fit:
    runs, parameters = bench.runs, _parameters(estimate, names, given, level)
    taken = np.isfinite(runs.fluxes)
    run_of = np.nonzero(taken)[1]
    noise = np.full(taken.shape, math.nan)
    noise[taken] = estimate.sigma
    values, groups = _values(names, given, estimate.x), diagnosis.open_groups(estimate, parameters.loc[names])
    warnings = [
        *runs.remarks,
        *(diagnosis.open_parameter_warning(group, taken[1].any()) for group in groups),
        *diagnosis.temperature_warnings(estimate, names, run_of, bench),
        *diagnosis.residual_warnings(estimate, run_of, runs.lines),
    ]
    if given.get("draw_film") == math.inf:
        warnings += diagnosis.film_warnings(estimate, bench.fluxes(values | {"draw_film": _THIN_FILM})[taken])
    # A film's coordinate rises as its coefficient falls.
    spread = np.sqrt(np.diag(estimate.covariance)) * [-1 if PARAMETERS[name].is_film else 1 for name in names]
    return Fit(
        runs.source,
        settings,
        level,
        parameters,
        pd.DataFrame(estimate.covariance / np.outer(spread, spread), names, names),
        run_table(bench, measured=runs.fluxes, fitted=bench.fluxes(values), noise=noise),
        [group for group in groups if len(group) > 1],
        warnings,
        _bench=bench,
    )
