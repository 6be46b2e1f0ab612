"""What an optimization for money needs besides its objective: a plant to measure against, and a verdict."""

from pro_flowsheet.errors import InputError
from pro_flowsheet.notes import Side
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.keys import split_entry
from pro_flowsheet.plant.flowsheets.outline import graph_of
from pro_flowsheet.plant.graphs.desalination import brine_taps
from pro_flowsheet.plant.results.break_even import pro_npv
from pro_flowsheet.plant.results.summary import Summary
from pro_flowsheet.studies.optimization.keys import decides_swro, varied

#: Each key of the SWRO design that can be a decision, with the key that holds its value in the plain plant.
_EXISTING = {
    "swro.recovery": "swro.existing.recovery",
    "swro.pass_1.vessels": "swro.existing.pass_1_vessels",
    "swro.pass_2.vessels": "swro.existing.pass_2_vessels",
}
_SIZES = ("module.vessels", "module.element_area", "swro.brine_to_pro")


def with_existing_plant(case: Case) -> Case:
    """The case with its SWRO design, as far as that is to be decided, noted as the existing plant's.

    Against plain SWRO of the same design, a net present value would gain from whatever makes that design worse.
    """
    if not case.swro_plant:
        return case
    decided = {split_entry(key)[0] for key in varied(case)}
    if "swro.recovery" in decided and case.get("swro.product_flow") is None:
        raise InputError(
            "optimize.vary: to weigh another swro.recovery against the existing plant, both must make the same "
            "product. Give swro.product_flow in place of swro.seawater_flow."
        )
    held = {old: case.get(key) for key, old in _EXISTING.items() if key in decided and case.get(old) is None}
    return case.with_values(held)


def pro_does_not_pay(case: Case, summary: Summary) -> bool:
    """Whether the best net present value is a loss, or is that of as little PRO as the bounds allow."""
    at_bounds = {(note.key, note.side) for note in summary.notes if note.code == "decision_at_bound"}
    return bool(case.stage_count) and (pro_npv(summary) <= 0 or bool(at_bounds & _least_sizes(case)))


def _least_sizes(case: Case) -> set[tuple[str, Side]]:
    """Each key that sizes PRO, with the bound at which it is smallest."""
    sizes = {(key, Side.LOWER) for key in _SIZES}
    if (layout := case.own_layout) and case.swro_plant:
        taps = brine_taps(graph_of(case))
        for split in (split for split in layout.fractions if split.lower() in taps):
            side = Side.LOWER if taps[split.lower()] == "main" else Side.UPPER
            sizes.add((f"layouts.{case.configuration}.fractions.{split}", side))
    return sizes


def pro_alone(case: Case) -> Case:
    """The case with the SWRO design held, so that only what PRO adds is decided."""
    vary = [key for key in varied(case) if not decides_swro(key)]
    return case.with_values({"optimize.vary": vary, "swro.existing": None})
