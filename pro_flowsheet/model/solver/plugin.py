"""The Pyomo solver interface."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from copy import copy
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base.component import ActiveComponent
from pyomo.environ import Block, Constraint, Objective, SolverFactory, Suffix
from pyomo.opt import OptSolver, SolverResults

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.solver.compiled import CompiledModel, active_components
from pro_flowsheet.model.solver.config import Config, warn_of_settings_without_effect
from pro_flowsheet.model.solver.delivery import Answer, requested_suffixes, results_of
from pro_flowsheet.model.solver.failures import last_words
from pro_flowsheet.model.solver.guard import guarded
from pro_flowsheet.model.solver.kernel import Indices
from pro_flowsheet.model.solver.nlp import Bounds, Nlp, Outcome, ipopt_version
from pro_flowsheet.model.solver.options import ipopt_options
from pro_flowsheet.model.solver.output import diverted
from pro_flowsheet.model.solver.running import NO_TIME, declared_multipliers, declared_scaling, find_conflict, run
from pro_flowsheet.model.solver.translate import UnsupportedExpressionError

SOLVER_NAME = "pro_ipopt"
#: The `print_level` at which IPOPT logs its errors and nothing else.
_ERRORS_ONLY = 1


class _Default(int):
    """A flag that the caller left out, so that the solver's `config` decides."""

    def __repr__(self) -> str:
        return repr(bool(self))


_OFF, _ON = _Default(False), _Default(True)


@SolverFactory.register(SOLVER_NAME, doc="IPOPT in process, from the CasADi wheel")
class InProcessIpopt(OptSolver):
    """IPOPT with MUMPS for any smooth Pyomo model. It needs no executable.

    Every keyword of `solve` can also be given here, or set on `config`, and then holds for each solve.
    The solver object keeps its last model compiled. New values, bounds and mutable parameters compile nothing;
    any change of structure is noticed. `options` are IPOPT's. Declared `scaling_factor` suffixes are used and
    the rest is scaled automatically. The import suffixes `dual`, `rc`, `ipopt_zL_out` and `ipopt_zU_out` are filled.
    A solve that fails leaves the model's values as they were. A constraint with a declared factor is still scaled down
    until no slope exceeds 100. A solver that is stored on a model is cloned and pickled with its settings.
    """

    name = SOLVER_NAME

    def __init__(self, options: Mapping[str, Any] | None = None, name: str = SOLVER_NAME, **keywords: Any) -> None:
        self.config = Config()
        super().__init__(type=SOLVER_NAME, name=name)
        self._capabilities.update({"linear": True, "quadratic_objective": True, "quadratic_constraint": True})
        self.config = self._configured(options=options, **keywords)
        self.compiled: CompiledModel | None = None

    @property
    def options(self) -> Bunch:
        """IPOPT's options. Pyomo's newer interface calls them `config.solver_options`."""
        return self.config.solver_options

    @options.setter
    def options(self, options: Mapping[str, Any]) -> None:
        self.config.solver_options = options

    def __exit__(self, *_: object) -> None:
        self.compiled = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the settings, and compiles its own model."""
        return vars(self) | {"config": dict(self.config), "compiled": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"config": Config(**state["config"])}

    def __deepcopy__(self, memo: dict[int, Any]) -> "InProcessIpopt":
        return copy(self)  # which shares the streams in `tee`, as they cannot be copied

    def available(self, exception_flag: bool = True) -> bool:
        """Whether this CasADi build carries IPOPT."""
        return bool(casadi.has_nlpsol("ipopt"))

    def version(self) -> tuple[int, ...]:
        """IPOPT's version, as the four numbers that Pyomo's solvers give."""
        return (*ipopt_version(), 0)

    def is_persistent(self) -> bool:
        """It need not be told of changes to a model."""
        return False

    def reset(self) -> None:
        """Forget the compiled model."""
        self.compiled = None

    @guarded
    def solve(
        self,
        model: Any,
        tee: Any = _OFF,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool | _Default = _ON,
        timelimit: float | None = None,
        logfile: Any = None,
        solver_options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a model or block and return Pyomo's results object. The keywords hold for this call only."""
        started = time.perf_counter()
        config = self._configured(
            tee=None if tee is _OFF else tee,
            load_solutions=None if load_solutions is _ON else load_solutions,
            options=options,
            solver_options=solver_options,
            timelimit=timelimit,
            logfile=logfile,
            **keywords,
        )
        warn_of_settings_without_effect(config)
        suffixes = requested_suffixes(model, config.suffixes)
        with _timed("compile", config):
            compiled = self._compile(model)
            nlp, rows = compiled.program(compiled.free)
        for place in nlp.unknowns:
            if not compiled.leaves[place].is_continuous():
                raise UnsupportedExpressionError(f"{compiled.leaves[place].name} is discrete; fix it or relax it")
        with _timed("solve", config):
            outcome, results = _solve(compiled, nlp, rows, config)
        if outcome.solved:
            answer = Answer(compiled, nlp, rows, outcome)
            if config.load_solutions:
                answer.load(suffixes)
            else:
                answer.store(results)
        elif config.raise_exception_on_nonoptimal_result:
            raise NoOptimalSolutionError(f"{self.name} found no optimum: {results.solver.message}.")
        results.solver.name = self.name
        results.solver.time = time.perf_counter() - started
        return results

    def _configured(self, options_string: str | None = None, **keywords: Any) -> Config:
        config = self.config.with_keywords(keywords)
        try:
            config.solver_options.update(self._options_string_to_dict(options_string or ""))
        except ValueError as error:
            raise InputError(f"options_string: {error}") from None
        return config

    def _compile(self, model: Any) -> CompiledModel:
        _refuse_other_components(model)
        if self.compiled is None or self.compiled.block is not model or not self.compiled.is_current():
            self.compiled = CompiledModel(model)
        self.compiled.pull()
        return self.compiled


def _solve(compiled: CompiledModel, nlp: Nlp, rows: Indices, config: Config) -> tuple[Outcome, SolverResults]:
    bounds = compiled.bounds(nlp.unknowns, rows)
    conflict = find_conflict(compiled, nlp, rows, bounds)
    with _logged(config) as logged:
        options, ignored = ipopt_options(config.solver_options, logged)
        if logged and ignored:
            print(f"These options have no effect on {SOLVER_NAME}: {', '.join(ignored)}.")
        if conflict or not len(nlp.unknowns):
            status = "Infeasible_Problem_Detected" if conflict else "Solve_Succeeded"
            outcome = Outcome(status, 0, np.zeros(0), np.zeros(0), np.zeros(0))
            if logged:
                print(f"IPOPT was not run: {conflict or 'no variable is free'}.")
        else:
            outcome = _run_ipopt(compiled, nlp, rows, bounds, config, options)
    message = conflict or outcome.status.replace("_", " ")
    if outcome.status == "Invalid_Option":
        # Only the log says which, or what library is missing. IPOPT stops before its first step, so this is quick.
        with diverted("stdout", [log := StringIO()]):
            _run_ipopt(compiled, nlp, rows, bounds, config, options | {"print_level": _ERRORS_ONLY})
        message = f"{message}: {last_words(log.getvalue())}"
    results = results_of(compiled, outcome, message)
    results.solver.ignored_options = ignored
    return outcome, results


def _run_ipopt(
    compiled: CompiledModel, nlp: Nlp, rows: Indices, bounds: Bounds, config: Config, options: dict[str, Any]
) -> Outcome:
    if config.time_limit is not None and config.time_limit < options.get("max_wall_time", np.inf):
        options = options | {"max_wall_time": max(config.time_limit, NO_TIME)}
    declared = declared_scaling(
        compiled, nlp, rows, config.solver_options, config.writer_config.get("scale_model", True)
    )
    near = declared_multipliers(compiled, nlp, rows) if options.get("warm_start_init_point") == "yes" else None
    try:
        return run(compiled, nlp, bounds, declared, options, near)
    finally:
        if "output_file" in options:
            nlp.close_files()


@contextmanager
def _logged(config: Config) -> Iterator[bool]:
    """Send what this thread prints to `tee` and `logfile`, and say whether there is either."""
    try:
        streams = TextIO_or_Logger(bool(config.tee) if isinstance(config.tee, int | None) else config.tee)
    except ValueError as error:
        raise InputError(f"tee: {error}") from None
    with ExitStack() as stack:
        if config.logfile is not None:
            try:
                streams.append(stack.enter_context(Path(config.logfile).open("w", buffering=1, encoding="utf-8")))
            except OSError as error:
                raise InputError(f"logfile: {config.logfile} cannot be written: {error.strerror}.") from None
        if streams:
            stack.enter_context(diverted("stdout", streams))
        yield bool(streams)


@contextmanager
def _timed(step: str, config: Config) -> Iterator[None]:
    """Record a step's time on `timer`, and print it for `report_timing`."""
    started = time.perf_counter()
    with ExitStack() as stack:
        if config.timer is not None:
            config.timer.start(step)
            stack.callback(config.timer.stop, step)
        yield
    if config.report_timing or config.writer_config.show_section_timing:
        print(f"{time.perf_counter() - started:8.3f} seconds to {step}")


def _refuse_other_components(model: Any) -> None:
    """Leaving out an arc, a disjunction or a special ordered set would solve another problem than the user's."""
    for part in model.values() if model.is_indexed() else [model]:
        for kind in part.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
            for item in active_components(part, kind) if issubclass(kind, ActiveComponent) else ():
                raise UnsupportedExpressionError(
                    f"{item.name} is an active {kind.__name__}, which IPOPT cannot be given. Turn it into "
                    "constraints with its transformation, such as network.expand_arcs, or deactivate it."
                )


def use_as_default_solver() -> None:
    """Make IDAES's and WaterTAP's own models use the built-in IPOPT, so that they need no executable.

    The solver names "ipopt", "ipopt_v2" and "ipopt-watertap" then mean "pro_ipopt" for the rest of the process. Solver
    objects that already exist are not changed.

    Example:
        >>> import pro_flowsheet as pro
        >>> from idaes.core.solvers import get_solver
        >>> pro.use_as_default_solver()
        >>> get_solver().name
        'pro_ipopt'
    """
    # WaterTAP registers its solver when it is first imported, which would otherwise undo this later.
    with suppress(ImportError):
        import_module("watertap_solvers")
    for name in ("ipopt", "ipopt_v2", "ipopt-watertap"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=f"alias of {SOLVER_NAME}")(InProcessIpopt)
