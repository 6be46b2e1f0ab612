"""What an optimization is asked for besides its case: an objective, its sense, and the user's own constraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pro_flowsheet.errors import InputError
from pro_flowsheet.model.physics.maths import Value
from pro_flowsheet.names import known_name
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.currencies import USD, currency_in
from pro_flowsheet.plant.case.metrics import (
    BUNDLED,
    METRICS,
    OBJECTIVES,
    OWN_OBJECTIVE,
    Metric,
    bundled_metrics,
    known_sense,
    metrics_for,
)
from pro_flowsheet.plant.flowsheets.outline import parts_of
from pro_flowsheet.plant.flowsheets.own import Additions, Rule

#: A metric's name, a function of the flowsheet, or None for the case's own.
Objective = str | Callable[[Any], Value] | None


@dataclass(frozen=True)
class Statement:
    """The arguments of `optimize`, checked."""

    objective: Objective = None
    sense: Any = None
    constraints: Mapping[str, Rule] | None = None

    def __post_init__(self) -> None:
        rules = {} if self.constraints is None else self.constraints
        if not (isinstance(rules, Mapping) and all(isinstance(name, str) and callable(rules[name]) for name in rules)):
            raise InputError('constraints: give each a name and a function, as in {"least": lambda fs: fs.npv >= 0}.')
        if self.objective and not callable(self.objective):
            self._named(self.objective)

    @property
    def has_functions(self) -> bool:
        """Whether it runs any code of the user's."""
        return callable(self.objective) or bool(self.constraints)

    def metric(self, case: Case) -> Metric:
        """The objective, checked against a case's plant."""
        sense = None if self.sense is None else known_sense(self.sense)
        if callable(self.objective):
            return Metric(OWN_OBJECTIVE, "Objective", "", self.objective, sense or "maximize")
        named = self._named(self.objective or case.optimize.objective or case.layout.purpose.usual_objective)
        metric = metrics_for(case.currency)[named.name]
        if obstacle := metric.obstacle(parts_of(case)):
            raise InputError(f"objective: {metric.name} does not apply to {case.configuration}, which {obstacle}.")
        return metric if sense in (None, metric.sense) else replace(metric, sense=sense, rests_on_power=False)

    def additions(self, case: Case) -> Additions:
        """What a case's flowsheet gets of the user's functions."""
        return Additions(self.constraints or {}, (self.metric(case),) if callable(self.objective) else ())

    def settled(self, case: Case) -> "Statement":
        """The same with the objective that it has in one case, so that it has that in any other too."""
        return self if callable(self.objective) else replace(self, objective=self.metric(case).name)

    def _named(self, name: object) -> Metric:
        if isinstance(name, str) and name in METRICS and METRICS[name].from_cash_flow:
            raise InputError(
                f"objective: {name} is read off the cash flow, and is in no equation. Optimize npv or payback."
            )
        if self.sense is None and isinstance(name, str) and name in METRICS and not METRICS[name].sense:
            raise InputError(f'objective: {name} has no sense of its own. Give sense="maximize" or "minimize".')
        return METRICS[known_name(name, OBJECTIVES if self.sense is None else METRICS, key="objective")]


def statement_of(optimize: object, sense: Any, constraints: Mapping[str, Rule] | None) -> Statement | None:
    """From an argument that is True or an objective, or else False for no optimization at all."""
    if not (isinstance(optimize, bool | str | None) or callable(optimize)):
        raise InputError(f"optimize: {optimize!r} is not True, False, the name of an objective or a function.")
    if optimize:
        return Statement(None if isinstance(optimize, bool) else optimize, sense, constraints)
    if constraints or sense:
        raise InputError("constraints and sense hold only in an optimization. Add optimize=True.")
    return None


def is_usual(objective: Metric) -> bool:
    """Whether an objective is a bundled metric in its usual sense, so that its name says all."""
    return (
        objective.name in BUNDLED and objective is bundled_metrics(currency_in(objective.unit) or USD)[objective.name]
    )


def rests_on_power(objective: Metric, case: Case) -> bool:
    """Whether an objective has the sign of the power that the plant is there to make, or to save."""
    return objective.rests_on_power and (
        objective.name != "net_power" or objective.name == case.layout.purpose.useful_power
    )
