"""Refuse a membrane that makes work, as a user's transport law, a reflection coefficient or a second B may let it."""

from collections.abc import Sequence

from pro_flowsheet.errors import InfeasibleError
from pro_flowsheet.model.physics.transport import SOLUTION_DIFFUSION
from pro_flowsheet.model.unit_models.membrane_module import MembraneModuleData
from pro_flowsheet.plant.flowsheets import Plant

_OF_A_MEMBRANE = ("water_transport", "salt_transport", "reverse_osmosis")


def check_membrane_losses(
    plant: Plant, losses: Sequence[tuple[str, str]], powers: Sequence[float], rounding: float
) -> None:
    """Raise `InfeasibleError` for a negative loss. `losses` are the unit and the cause of each of the `powers`."""
    causes = zip(losses, powers, strict=True)
    if not (makers := [unit for (unit, cause), power in causes if power < -rounding and cause in _OF_A_MEMBRANE]):
        return
    configs = [unit.config for unit in (*plant.stages, *plant.passes()) if isinstance(unit, MembraneModuleData)]
    if any(config.transport_law is not SOLUTION_DIFFUSION or config.own_permeabilities for config in configs):
        raise InfeasibleError(
            f"the membrane of {makers[0]} makes work out of nothing: its transport law breaks the second law at these "
            "conditions. Check the law's signs, and the membrane's coefficients.",
            code="negative_loss",
        )
