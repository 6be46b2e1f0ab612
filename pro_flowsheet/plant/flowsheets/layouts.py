"""The functions that build the layouts which a case can name."""

from collections.abc import Callable
from typing import TypeVar

from pro_flowsheet.plant.case.choices import CONFIGURATIONS, Configuration
from pro_flowsheet.plant.flowsheets.builder import Builder
from pro_flowsheet.plant.flowsheets.from_paths import desalination_plant, power_plant
from pro_flowsheet.plant.flowsheets.switching_hybrids import FEEDS, switching_hybrid
from pro_flowsheet.plant.graphs.bundled import DESALINATION_PLANTS, POWER_PLANTS

Layout = Callable[[Builder], None]
_Data = TypeVar("_Data")


def _of(build: Callable[[_Data, Builder], None], data: _Data) -> Layout:
    """A function of this module, which `is_bundled` knows, as it would not know a `partial`."""
    return lambda plant: build(data, plant)


LAYOUTS: dict[str, Layout] = {
    **{name: _of(power_plant, paths) for name, paths in POWER_PLANTS.items()},
    **{name: _of(desalination_plant, layout) for name, layout in DESALINATION_PLANTS.items()},
    **{name: _of(switching_hybrid, feed) for name, feed in FEEDS.items()},
}
#: What every other desalination plant is measured against, even if a user's layout has taken its name.
PLAIN_SWRO = LAYOUTS["swro"]


def register_layout(name: str, configuration: Configuration | None = None) -> Callable[[Layout], Layout]:
    """Decorator that lets cases name a layout which is written in Python.

    The function that it decorates takes a `Builder`, and adds the plant's units to it.

    Args:
        name: What `configuration` calls the layout. It replaces any layout of that name.
        configuration: What the layout needs from a case. Only a name that exists already can do without.

    Returns:
        The decorator, which returns the function unchanged.

    Raises:
        KeyError: The name is new, and has no `configuration`.

    Example:
        >>> import pro_flowsheet as pro
        >>> from pro_flowsheet.plant.flowsheets import Configuration, register_layout
        >>> @register_layout("mine", Configuration(1, "pump, stage, turbine"))
        ... def mine(plant):
        ...     draw = plant.pump("draw_pump", plant.draw_intake(), plant.draw_pressure(1))
        ...     plant.discharge(plant.turbine("turbine", plant.stage(draw)))
        >>> round(pro.optimize(pro.load_case("river_sea", {"configuration": "mine"})).power_density_W_m2, 2)
        2.73
    """

    def register(layout: Layout) -> Layout:
        CONFIGURATIONS[name] = configuration or CONFIGURATIONS[name]
        LAYOUTS[name] = layout
        return layout

    return register
