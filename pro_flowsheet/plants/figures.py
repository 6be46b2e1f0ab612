"""A plant's powers, figures of merit and second-law account, as expressions of its units' variables in plain SI."""

from typing import Any

from pyomo.environ import units

from pro_flowsheet.physics.maths import Value
from pro_flowsheet.plants.builder import Builder, stream_at
from pro_flowsheet.properties.streams import Stream, si
from pro_flowsheet.unit_models import Pump, Turbine
from pro_flowsheet.unit_models.base import Dissipation, SalineUnitData

#: The unit of each figure that the flowsheet publishes as an expression.
FIGURE_UNITS = {
    "net_power": units.W,
    "turbine_power": units.W,
    "pump_power": units.W,
    "gross_power": units.W,
    "friction_power": units.W,
    "membrane_area": units.m**2,
    "permeate": units.m**3 / units.s,
    "power_density": units.W / units.m**2,
    "specific_energy": units.J / units.m**3,
    "work_per_drawn": units.J / units.m**3,
}


def performance(plant: Builder) -> dict[str, Value]:
    """The figures in `FIGURE_UNITS`, from the work of the machines."""
    now = plant.fs.time.first()
    turbines = -sum(unit.shaft_work() for unit in plant.units if isinstance(unit, Turbine))
    pumps = sum(unit.shaft_work() for unit in plant.units if isinstance(unit, Pump))
    gross = sum(stage.gross_power[now] / units.W for stage in plant.stages)
    friction = sum(stage.friction_power[now] / units.W for stage in plant.stages)
    net = gross - friction if plant.case.configuration == "module" else turbines - pumps
    area = sum(si(stage.area) for stage in plant.stages)
    permeate = sum(si(stage.permeate_flow[now]) for stage in plant.stages)
    return {
        "net_power": net,
        "turbine_power": turbines,
        "pump_power": pumps,
        "gross_power": gross,
        "friction_power": friction,
        "membrane_area": area,
        "permeate": permeate,
        "power_density": net / area,
        "specific_energy": net / sum(stream_at(port).volume for port in plant.intakes),
        "work_per_drawn": net / permeate,
    }


def dissipations(plant: Builder) -> list[tuple[str, Dissipation]]:
    """Each unit's name with each of its losses."""
    found = []
    for unit in plant.units:
        if any(unit is stage for stage in plant.stages):
            # With no machines, net power is the gross power less friction, so nothing of the gross counts as lost.
            losses = unit.dissipation(with_contraction=plant.case.configuration != "module")
        else:
            losses = unit.dissipation() if isinstance(unit, SalineUnitData) else []
        found += [(unit.local_name, loss) for loss in losses]
    return found + [(mixer.local_name, _mixing(mixer, cause)) for mixer, cause in plant.mixers]


def _mixing(mixer: Any, cause: str) -> Dissipation:
    first, second, mixed = (stream_at(port) for port in (mixer.first_inlet, mixer.second_inlet, mixer.outlet))
    warmth = mixed.temperature
    lost = first.available_power(warmth) + second.available_power(warmth) - mixed.available_power(warmth)
    return Dissipation(cause, lost, lost / warmth)


def entropy_figures(plant: Builder, losses: list[tuple[str, Dissipation]]) -> dict[str, Value]:
    """Entropy generation in total and per kg of permeate."""
    total = sum(loss.entropy for _, loss in losses)
    permeate = sum(stage.stream("feed_inlet").water - stage.stream("feed_outlet").water for stage in plant.stages)
    return {"entropy_generation": total, "specific_entropy": total / permeate}


def boundary_figures(plant: Builder) -> dict[str, Value]:
    """What the streams that cross the plant's boundary could give, and how well their balances close.

    Gibbs energies are taken at the first intake's temperature.
    """
    entering, leaving = ([stream_at(port) for port in ports] for ports in (plant.intakes, plant.discharges))
    first = entering[0]
    water, salt = sum(stream.water for stream in entering), sum(stream.salt for stream in entering)
    blend = Stream(first.solution, water, salt, first.temperature, first.pressure)
    supplied = sum(stream.chemical_power(first.temperature) for stream in entering)
    figures = {
        "reversible_power": supplied - sum(stream.chemical_power(first.temperature) for stream in leaving),
        "mixing_power": supplied - blend.chemical_power(first.temperature),
        "water_balance": sum(stream.water for stream in leaving) / water - 1,
        "salt_balance": (sum(stream.salt for stream in leaving) - salt) / (salt + 1e-30),
    }
    if plant.energy_balance:
        work = sum(unit.shaft_work() for unit in plant.units if isinstance(unit, Pump | Turbine))
        gained = sum(s.mass * s.enthalpy for s in leaving) - sum(s.mass * s.enthalpy for s in entering)
        one_kelvin = water * first.solution.water_heat_capacity(first.temperature)
        figures["energy_balance"] = (gained - work) / one_kelvin
    return figures
