"""Re-tune a plant that is built for the conditions of one period or one sample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from pro_flowsheet.errors import Failure, InfeasibleError, SolveError
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.flowsheets.ledger import Ledger
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization.tolerances import SLIGHT_GAIN
from pro_flowsheet.studies.simulation.operating import OperatingPlant
from pro_flowsheet.studies.simulation.simulator import Simulator
from pro_flowsheet.studies.years.accounts import is_worth_running
from pro_flowsheet.studies.years.packing import Packed, reported, with_shared_groups
from pro_flowsheet.studies.years.tuner import Tuner

#: The one limit of a desalination plant that PRO can help to meet, by diluting the brine.
_DISCHARGE = "limits.max_discharge_salinity"
_SWRO_LIMITS = ("max_pass_pressure", "max_pass_flux", "max_lead_flux", "max_product_salinity", "max_discharge_salinity")
#: A limit that is waived is raised to this multiple of what plain SWRO reaches, so that it cannot bind.
_WAIVER = 1.5


class Period(NamedTuple):
    """How the plant fares in one period: "ok" if it runs, "shut_down", or a failure's status."""

    status: str
    #: Why it does not run.
    failure: Failure | None = None
    #: Of what runs. With PRO shut down that is a hybrid's SWRO plant, or else nothing.
    summary: dict[str, Any] | Packed | None = None
    ledger: Ledger[float] | None = None
    #: The limits that were raised because plain SWRO breaks them too, in SI.
    waived: Mapping[str, float] = {}
    #: That of the error which stopped it.
    unmet: Sequence[str] = ()

    @classmethod
    def running(cls, operating: OperatingPlant, case: Case, summary: Summary, limits: Mapping[str, float]) -> "Period":
        """That of a plant that stands at a case. `limits` has the true value of each that the case waives."""
        ledger = operating.read().ledger()
        if limits:
            operating.continue_to({**case.numbers, **limits})
            readout = operating.read()
            summary.notes += [reading.violation() for reading in readout.broken(readout.limits)]
        return cls("ok", None, summary.to_dict(), ledger, {key: case.numbers[key] for key in limits})

    @classmethod
    def restored(cls, fields: list[Any]) -> "Period":
        """From the plain data of a checkpoint."""
        status, failure, summary, ledger, *plain = fields
        return cls(status, failure and Failure(*failure), summary, ledger and Ledger(**ledger), *plain)

    def packed(self) -> "Period":
        """The same, in the form in which thousands are kept."""
        ledger = self.ledger and with_shared_groups(self.ledger)
        return self._replace(summary=self.summary and reported(self.summary), ledger=ledger)

    def runs_as(self, other: "Period") -> bool:
        """Whether the plant does the same in both, as far as the optimizer can tell."""
        endings = [(one.status, one.failure) for one in (self, other)]
        is_alike = endings[0] == endings[1] and math.isclose(self.power, other.power, rel_tol=SLIGHT_GAIN)
        return is_alike and not self.has_failed

    def repriced(self, other: "Period", share: float) -> "Period":
        """At a price that is some share of the way to that of another, which it `runs_as`. Money is linear in price."""
        if not (self.ledger and other.ledger):
            return self
        rates = {name: rate + share * (other.ledger.rates[name] - rate) for name, rate in self.ledger.rates.items()}
        return self._replace(ledger=replace(self.ledger, rates=rates | {"energy": self.power}))

    @property
    def has_failed(self) -> bool:
        """Whether it is not known if the plant could run."""
        return self.status not in ("ok", "shut_down")

    @property
    def cause(self) -> str:
        """Why it does not run, in words."""
        return self.failure.cause if self.failure else ""

    @property
    def decisions(self) -> dict[str, Any]:
        """Its pressures and flows, as a case file would give them."""
        return {} if self.summary is None else self.summary["decisions"]

    @property
    def power(self) -> float:
        """What PRO makes or saves, in W."""
        return self.ledger.rates["energy"] if self.ledger else 0.0


def power_objective(case: Case) -> str:
    """The objective that gives the most useful power."""
    return case.layout.purpose.power_objective


class Operator:
    """Tunes one case after another for an objective. With "npv", it also stops a plant that would lose money."""

    def __init__(self, objective: str) -> None:
        self._objective = objective
        #: Whether a price may change how the plant is run.
        self.follows_prices = objective == "npv"
        self._tuner_for = cache(Tuner)
        self._swro = Simulator()

    def __call__(self, case: Case) -> Period:
        """The period of a case."""
        try:
            period = self.tuned(case)
        except SolveError as error:
            return self.stopped(case, Failure.of(error))._replace(unmet=error.unmet)
        assert period.ledger is not None
        if is_worth_running(period.ledger, self._objective):
            return period
        return self.stopped(case, self.loss())

    def loss(self) -> Failure:
        """Why a plant that could run does not."""
        loss = "money" if self._objective == "npv" else "power"
        return Failure("infeasible", f"it would lose {loss} at its best.", f"loses_{loss}")

    def without(self, case: Case, water: str) -> Period:
        """A period in which there is none of a water."""
        return self.stopped(case, Failure("infeasible", f"no {water} is available.", f"no_{water}"))

    def stopped(self, case: Case, failure: Failure) -> Period:
        """A period without PRO. A hybrid's SWRO plant runs on, so it still counts toward the year's costs."""
        status = "shut_down" if failure.status == "infeasible" else failure.status
        if not case.swro_plant:
            return Period(status, failure)
        try:
            summary = self._plain_swro(case)
        except SolveError as error:
            return Period("error", Failure("error", f"the SWRO plant itself has no solution: {error}", error.code))
        return Period(status, failure, summary.to_dict(), self._swro.operating().read().ledger())

    def tuned(self, case: Case) -> Period:
        """The best operation, even if it loses. Raises `SolveError` if there is none.

        To shut PRO down would not mend a limit that plain SWRO breaks too. Such a limit is waived, and reported.
        """
        broken = self._broken_by_swro(case)
        try:
            return self._optimum(case, {key: limit for key, limit in broken.items() if key != _DISCHARGE})
        except InfeasibleError:
            if _DISCHARGE not in broken:
                raise
        return self._optimum(case, broken)

    def _optimum(self, case: Case, waived: dict[str, float]) -> Period:
        # Where power is worth nothing, no operation is best for money, and the plant will be stopped.
        is_worthless = self._objective == "npv" and case.numbers["costs.electricity"] <= 0
        tuner = self._tuner_for(power_objective(case) if is_worthless else self._objective)
        optimum = tuner.optimum(case.with_numbers(waived) if waived else case)
        limits = {key: case.numbers[key] for key in waived}
        return Period.running(optimum.descent.problem.operating, optimum.case, optimum.summary, limits)

    def _plain_swro(self, case: Case) -> Summary:
        return self._swro.solve(
            case.with_values({"configuration": "swro", "layouts": None, "ratings": None, "optimize": None})
        )

    def _broken_by_swro(self, case: Case) -> dict[str, float]:
        """Each limit that plain SWRO breaks, with a value that it would keep."""
        if not (case.swro_plant and any(getattr(case.limits, name) for name in _SWRO_LIMITS)):
            return {}
        self._plain_swro(case)
        readout, raised = self._swro.operating().read(), dict[str, float]()
        for reading in readout.broken(readout.limits):
            key = reading.constraint.bound
            raised[key] = max(raised.get(key, 0.0), _WAIVER * case.numbers[key] * (1 - min(reading.margins)))
        return raised
