"""The configurations that a case can name."""

from typing import NamedTuple

from pro_flowsheet.plant.graphs.bundled import DESALINATION_PLANTS
from pro_flowsheet.plant.graphs.desalination import pro_feed
from pro_flowsheet.plant.graphs.graph import Graph
from pro_flowsheet.plant.graphs.paths import read_paths


class Purpose(NamedTuple):
    """The metrics by which a power plant, or a desalination plant, is judged."""

    #: The power that it makes, or saves.
    useful_power: str
    #: The objective that gives the most of that.
    power_objective: str
    #: The objective of a case that names none.
    usual_objective: str


_POWER = Purpose("net_power", "net_power", "power_density")
_DESALINATION = Purpose("saved_power", "energy_consumption", "energy_consumption")


class Configuration(NamedTuple):
    """What a case must give for a layout. `register_layout` takes it, with the function that builds the flowsheet.

    Example:
        >>> from pro_flowsheet.plant.flowsheets import Configuration
        >>> Configuration(2, "two stages at one pressure", staged_pressures=False).stages
        2
    """

    #: PRO stages, or None for as many as the case's `stages`.
    stages: int | None
    #: What a report calls it.
    description: str
    #: Whether each stage has a draw pressure of its own.
    staged_pressures: bool = True
    #: Whether it is a desalination plant, whose waters come from `[swro]`. A function's graph must bear it out.
    desalinates: bool = False
    #: The stages that have no draw pressure of their own, though others after the first do.
    following: tuple[int, ...] = ()
    #: How many intakes share `feed.flow`, or None for one in each stage.
    feeds: int | None = None
    #: What a desalination plant's PRO takes as its feed: its own "retentate", mostly "seawater", or the case's "feed".
    pro_feed: str = "retentate"
    #: Whether its PRO is a plant of its own, on a share of the brine and with a feed whose flow the case must give.
    shares_brine: bool = False

    @property
    def purpose(self) -> Purpose:
        """What the plant is there for."""
        return _DESALINATION if self.desalinates else _POWER

    @property
    def waters(self) -> tuple[str, ...]:
        """Those that it takes in, the salty one first."""
        if self.purpose is _POWER:
            return "draw", "feed"
        return ("seawater", "feed") if self.pro_feed == "feed" else ("seawater",)


def configuration_of(graph: Graph, description: str) -> Configuration:
    """What follows from a plant's units and arcs. One that has a product desalinates."""
    plant = Configuration(len(graph.named("stage")), description)
    return plant._replace(desalinates=True, pro_feed=pro_feed(graph)) if graph.product else plant


def _desalination(name: str, description: str) -> Configuration:
    plant = DESALINATION_PLANTS[name]
    return configuration_of(read_paths(plant.paths()), description)._replace(shares_brine=bool(plant.shares))


def _switching(description: str, feed: str) -> Configuration:
    """These are functions, which have no graph until a case has been read."""
    return Configuration(1, description, desalinates=True, pro_feed=feed)


CONFIGURATIONS = {
    "module": Configuration(1, "membranes alone"),
    "single_pt": Configuration(1, "one stage, pump and turbine"),
    "dual_pt": Configuration(2, "two stages, pump and turbines"),
    "single_px": Configuration(1, "one stage with a pressure exchanger"),
    "dual_1px_2ht": Configuration(2, "two stages, exchanger after the second"),
    "dual_1px_2ht_early": Configuration(2, "two stages, exchanger after the first"),
    "dual_2px": Configuration(2, "two stages, each with an exchanger"),
    "dual_1px_1ht": Configuration(2, "two stages at one pressure, with an exchanger", staged_pressures=False),
    "multi_pt": Configuration(None, "several stages, pump and turbines"),
    "multi_px": Configuration(None, "several stages, exchanger after the last"),
    "swro": _desalination("swro", "plain SWRO"),
    "swro_recycle": _desalination("swro_recycle", "SWRO with its retentate recycled"),
    "swro_pro_retentate": _switching("hybrid fed with retentate", "retentate"),
    "swro_pro_blend": _switching("hybrid fed with retentate and seawater", "seawater"),
    "swro_pro_external": _switching("hybrid fed with waste water", "feed"),
    "swro_pro_retrofit": _desalination("swro_pro_retrofit", "PRO retrofit on a share of the brine"),
}
#: What a ranking measures its gains against: the first of these that it holds.
BASELINES = ("swro", "single_px", "single_pt")
