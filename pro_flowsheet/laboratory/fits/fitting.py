"""Estimate a membrane's A, B and S from bench runs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pro_flowsheet.errors import InputError, SolveError, suggest
from pro_flowsheet.laboratory.fits import diagnostics
from pro_flowsheet.laboratory.fits.columns import SALT_FLUX, WATER_FLUX
from pro_flowsheet.laboratory.fits.lack_of_fit import model_warnings, orientation_warnings
from pro_flowsheet.laboratory.fits.noise import Mixture, Noise, is_round_off
from pro_flowsheet.laboratory.fits.options import CONFIDENCE, read_noise, read_option
from pro_flowsheet.laboratory.fits.parameters import PARAMETERS, REFLECTION, Film, Reflection, Slope
from pro_flowsheet.laboratory.fits.random_effects import RandomEffects
from pro_flowsheet.laboratory.fits.regression import FitOptions, Regression
from pro_flowsheet.laboratory.fits.residuals import NO_FIT, relative_error
from pro_flowsheet.laboratory.fits.result import Fit, run_table
from pro_flowsheet.laboratory.fits.runs import Runs, TableSource, read_runs
from pro_flowsheet.model.physics.constants import BAR
from pro_flowsheet.model.physics.maths import as_float
from pro_flowsheet.model.physics.membrane import PROPERTIES, SLOPES, PressureLaw
from pro_flowsheet.model.physics.transport import DEFAULT_LAW, LAW_ALIASES, TRANSPORT_LAWS, TransportLaw
from pro_flowsheet.model.properties import SOLUTIONS, Solution
from pro_flowsheet.names import find_name, known_name
from pro_flowsheet.notes import Kind, Note, as_data
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.membrane import TemperatureLaw
from pro_flowsheet.plant.case.waters import SolutionTable
from pro_flowsheet.plant.results.extrapolation import Water, nonideal_waters

_LAWS = ("constant", "viscosity")


def fit(
    runs: TableSource,
    *,
    model: str = "ideal_nacl",
    diffusivity: str | None = None,
    water_permeability: str = "fit",
    salt_permeability: str = "fit",
    structural_parameter: str = "fit",
    transport_law: str | TransportLaw = DEFAULT_LAW,
    reflection_coefficient: float | str | None = None,
    water_permeability_pressure_slope: str = "none",
    salt_permeability_pressure_slope: str = "none",
    structural_parameter_pressure_slope: str = "none",
    draw_film: str = "none",
    feed_film: str = "none",
    ro_film: str | None = None,
    water_permeability_law: str = "constant",
    water_noise: str | None = None,
    salt_noise: str | None = None,
    confidence: float | str = 0.95,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Estimate a membrane's A, B and S from RO, FO and PRO bench runs, through the module's own flux law.

    The table has a row for each run, and a unit in each header. It needs `draw salinity`, `feed salinity`, `pressure`
    and `water flux`. It may have `orientation` (`RO`, `FO` or `PRO`), `salt flux`, `rejection` or `permeate salinity`,
    `temperature`, `coupon`, and standard deviations such as `water flux sd`. An RO run has no draw: its feed is the
    pressurized water. No starting guess is needed.

    Args:
        runs: The path of a CSV or xlsx file, a DataFrame, or the name of a bundled table such as "synthetic_runs".
        model: The solution model: "ideal_nacl", "nacl" or "seawater". Use the same one in the case.
        diffusivity: The salt's, for "ideal_nacl". By default "1.5e-9 m2/s".
        water_permeability: A: "fit", or a value to hold, such as "2 LMH/bar".
        salt_permeability: B: "fit", or a value such as "0.4 LMH".
        structural_parameter: S: "fit", or a value such as "500 um".
        transport_law: "solution_diffusion", "spiegler_kedem_katchalsky" (or "SKK"), or a law that you have given to
            `register_transport_law`.
        reflection_coefficient: For a law that has one: "fit", which is the default, or a value to hold, such as 0.95.
        water_permeability_pressure_slope: "none", "fit" or a value such as "0.01 1/bar". It multiplies A by
            1 + slope x pressure difference, so A is then the value at no pressure.
        salt_permeability_pressure_slope: The same for B.
        structural_parameter_pressure_slope: The same for S.
        draw_film: The cell's film coefficient on the draw side: "none", "fit" or a value such as "5e-5 m/s".
        feed_film: The same on the feed side.
        ro_film: The same for the pressurized water of RO runs. By default it is `feed_film`.
        water_permeability_law: "constant", or "viscosity" for an A that is inversely proportional to water's
            viscosity. A is then given at 25 degC.
        water_noise: One standard deviation of every water flux, such as "0.3 LMH" or "3 %". By default the table's
            own are used, or else it is estimated.
        salt_noise: The same for the salt flux, such as "0.5 g/m2/h".
        confidence: The level of the intervals, from 0.5 to 0.999.
        encoding: A CSV file's encoding, where it is ambiguous.
        decimal: A CSV file's decimal mark, "." or ",", where it is ambiguous.
        sheet: The name of a workbook's sheet.

    Returns:
        The parameters with their intervals, the warnings, and a `[membrane]` table for a case. A parameter that the
        runs cannot tell has the status "not determined", and a warning says which runs would.

    Raises:
        InputError: If the table or an argument cannot be used, or the runs are too few or are a whole module's.
        SolveError: If no membrane fits the runs.

    Example:
        >>> import pro_flowsheet as pro
        >>> fitted = pro.fit("synthetic_ro_fo")
        >>> [float(f"{value:.2g}") for value in fitted.parameters["value"]]
        [2.0, 0.41, 500.0]
        >>> case = pro.load_case("river_sea", {"membrane": fitted.membrane})
    """
    model = known_name(model, SOLUTIONS, key="model")
    solution = _solution(model, diffusivity)
    law = find_name(water_permeability_law, _LAWS)
    if law is None:
        hint = suggest(str(water_permeability_law), _LAWS)
        raise InputError(f"water_permeability_law: {water_permeability_law!r} cannot be fitted. {hint}")
    transport = _law_name(transport_law)
    wanted, given = _wanted_and_given(
        water_permeability=water_permeability,
        salt_permeability=salt_permeability,
        structural_parameter=structural_parameter,
        **_reflection(transport, reflection_coefficient),
        draw_film=draw_film,
        feed_film=feed_film,
        **({} if ro_film is None else {"ro_film": ro_film}),
        water_permeability_pressure_slope=water_permeability_pressure_slope,
        salt_permeability_pressure_slope=salt_permeability_pressure_slope,
        structural_parameter_pressure_slope=structural_parameter_pressure_slope,
    )
    salt_flux = SALT_FLUX.for_solution(solution)
    noises = read_noise("water_noise", water_noise, WATER_FLUX), read_noise("salt_noise", salt_noise, salt_flux), None
    level = read_option("confidence", confidence, CONFIDENCE)
    table = read_runs(runs, solution, encoding=encoding, decimal=decimal, sheet=sheet)
    _check_slopes(table, given)
    _check_noises(table, water_noise=noises[0], salt_noise=noises[1])
    options = FitOptions(solution, TemperatureLaw(law=law), wanted, given, noises, TRANSPORT_LAWS[transport])
    regression = Regression(table, options)
    if (error := relative_error(regression.estimate, 0)) > NO_FIT:
        raise SolveError(
            f"{table.source}: no membrane fits these runs; the best misses the water flux by {100 * error:.0f} % of "
            "its size. Except in RO runs, water flux is positive toward the draw, and pressure is the draw's. Check "
            "the signs, the units, the orientations, any value that you gave, and that the draw and the feed are not "
            "swapped. An RO run must be marked RO in a column 'orientation', with its salty water as the feed."
        )
    settings = {"model": model} | ({"diffusivity": str(diffusivity)} if diffusivity else {})
    return _result(regression, level, settings, transport)


def _solution(model: str, diffusivity: str | None) -> Solution:
    if diffusivity is None:
        return SolutionTable(model=model).build()
    if "diffusivity" not in SOLUTIONS[model].settings:
        raise InputError(f"diffusivity: the {model} model has its own. Leave it out, or use ideal_nacl.")
    constant = read_option("diffusivity", diffusivity, Case.measure("solution.diffusivity"))
    return SolutionTable(model=model, diffusivity=constant).build()


def _law_name(law: str | TransportLaw) -> str:
    """The membrane's table must name its law, so one that is given as itself has to be registered too."""
    if not isinstance(law, TransportLaw):
        return known_name(law, TRANSPORT_LAWS, LAW_ALIASES, "transport_law")
    if name := next((name for name, known in TRANSPORT_LAWS.items() if known == law), None):
        return name
    raise InputError("transport_law: give this law a name with register_transport_law, so that a case can name it.")


def _reflection(law: str, choice: float | str | None) -> dict[str, float | str | None]:
    """The option for the reflection coefficient, if the law has one."""
    if TRANSPORT_LAWS[law].has_reflection:
        return {REFLECTION: choice}
    if choice is not None:
        raise InputError(
            f"{REFLECTION}: the transport law {law} has none. Leave it out, or choose a law that has one, such as "
            "spiegler_kedem_katchalsky."
        )
    return {}


def _wanted_and_given(**options: object) -> tuple[tuple[str, ...], dict[str, float]]:
    """The parameters to fit, and the values of the others in their units. A film or a slope of "none" is in neither."""
    wanted, given = [], {}
    for name, choice in options.items():
        parameter = PARAMETERS[name]
        if callable(choice):
            raise InputError(f'{name}: takes "fit" or a value, not a function.')
        words = ("fit",) if name in (*PROPERTIES, REFLECTION) else ("fit", "none")
        value = read_option(name, words[-1] if choice is None else choice, replace(parameter.measure, words=words))
        if value == "fit":
            wanted.append(name)
        elif value != "none":
            given[name] = float(f"{float(value) / parameter.factor:.14g}")
        elif name == "ro_film":  # left out, it would be the feed's
            given[name] = math.inf
    if not wanted:
        raise InputError('every parameter is given, so there is nothing to fit. Leave one as "fit".')
    return tuple(wanted), given


def _check_noises(runs: Runs, **noises: Noise | None) -> None:
    for (name, noise), fluxes in zip(noises.items(), runs.fluxes, strict=True):
        if noise and is_round_off(noise.size, np.ones(1) if noise.relative else fluxes):
            raise InputError(f"{name}: is as good as zero, and no run is exact. Leave it out, and it is estimated.")


def _check_slopes(runs: Runs, given: dict[str, float]) -> None:
    for name in SLOPES:
        factors = np.asarray(PressureLaw(given.get(name, 0.0) / BAR).pressure_factor(runs.pressure))
        if factors[worst := factors.argmin()] <= 0:
            raise InputError(
                f"{name}: {given[name]:g} 1/bar leaves nothing of the property at {runs.pressure[worst] / BAR:g} bar, "
                f"the pressure of line {runs.lines[worst]}."
            )


def _parameters(regression: Regression, shared: Mixture | None, level: float) -> pd.DataFrame:
    rows = {}
    for name, parameter in PARAMETERS.items():
        if unknown := regression.unknowns.get(name):
            value, ends = math.nan, (-math.inf, math.inf)
            if name in regression.names:
                value = regression.values[name]
                ends = regression.estimate.interval(regression.names.index(name), level, shared)
            low, high = sorted(unknown.value(np.array(ends)))
            status = "fitted" if unknown.is_determined(low, high) else "not determined"
            rows[name] = parameter.symbol, value, low, high, parameter.unit, status
        elif math.isfinite(value := regression.options.given.get(name, math.inf)):
            rows[name] = parameter.symbol, value, math.nan, math.nan, parameter.unit, "given"
    return pd.DataFrame.from_dict(rows, "index", columns=["symbol", "value", "low", "high", "unit", "status"])


def _correlations(regression: Regression) -> pd.DataFrame:
    estimate, names = regression.estimate, regression.names
    unknowns = [regression.unknowns[name] for name in names]
    # A film or a reflection coefficient falls as its coordinate rises, and so does a slope over negative pressures.
    falls = [isinstance(one, Film | Reflection) or (isinstance(one, Slope) and one.farthest < 0) for one in unknowns]
    standard_errors = np.sqrt(np.diag(estimate.covariance)) * np.where(falls, -1, 1)
    return pd.DataFrame(estimate.covariance / np.outer(standard_errors, standard_errors), names, names)


def _nonideal_runs(runs: Runs, solution: Solution) -> Iterator[Note]:
    pairs = zip(runs.mass_fractions.ravel().tolist(), runs.temperatures.ravel().tolist(), strict=True)
    waters = (Water("a run's water", as_float(solution.concentration(*pair)), pair[1]) for pair in pairs)
    return nonideal_waters(solution.name, waters)


def _result(regression: Regression, level: float, settings: dict[str, str], transport_law: str) -> Fit:
    runs, estimate, run_of = regression.runs, regression.estimate, regression.run_of
    shared = None
    if runs.coupons[0]:
        shared = RandomEffects(estimate, runs.coupons[run_of], runs.series[run_of], regression.sensitivities())
    parameters = _parameters(regression, shared.mixture() if shared else None, level)
    groups = diagnostics.correlated_groups(regression, parameters)
    # With a wrong orientation, any other advice from the residuals would mislead.
    if lack_of_fit := list(orientation_warnings(regression, shared)):
        notes = [*lack_of_fit, *runs.remarks]
    else:
        lack_of_fit = [*diagnostics.residual_warnings(regression, shared), *model_warnings(regression, shared)]
        notes = [
            *runs.remarks,
            *diagnostics.parameter_warnings(regression, parameters, groups),
            *diagnostics.coupon_warnings(runs),
            *diagnostics.noise_warnings(regression),
            *lack_of_fit,
        ]
    notes += _nonideal_runs(runs, regression.options.solution)
    noise = np.full(runs.taken.shape, math.nan)
    noise[runs.taken] = estimate.sigma
    fitted = regression.bench.readings(regression.values)
    return Fit(
        runs.source,
        settings,
        level,
        parameters,
        _correlations(regression),
        run_table(regression.bench, measured=runs.readings, fitted=fitted, noise=noise),
        [group for group in groups if len(group) > 1],
        **as_data(notes, [Kind.WARNING]),
        transport_law=transport_law,
        _regression=regression,
        _in_doubt=bool(lack_of_fit),
    )
