"""A case made ready for an optimization."""

from typing import NamedTuple

from pro_flowsheet.notes import Note
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import Metric
from pro_flowsheet.studies.optimization.decisions import Decisions
from pro_flowsheet.studies.optimization.investment import with_existing_plant
from pro_flowsheet.studies.optimization.scales import Scales, scales_of
from pro_flowsheet.studies.optimization.start_points import sized_for_target, with_entries
from pro_flowsheet.studies.simulation.simulator import prepared


class Posed(NamedTuple):
    """The case as it was `given`, and the same with a number for each decision."""

    given: Case
    case: Case
    objective: Metric
    scales: Scales
    bounds: Decisions
    #: Of what was changed.
    warnings: list[Note]

    @classmethod
    def of(cls, given: Case, objective: Metric) -> "Posed":
        case, warnings = prepared(given)
        case = with_existing_plant(case) if objective.name in ("npv", "earnings", "payback") else case
        case = with_entries(sized_for_target(case))
        scales = scales_of(case)
        return cls(given, case, objective, scales, Decisions.of(case, objective, scales), warnings)

    @property
    def own_point(self) -> dict[str, float]:
        """The case's own numbers for the decisions."""
        return {key: self.case.numbers[key] for key in self.bounds.keys}
