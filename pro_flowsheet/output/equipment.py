"""The duties and ratings of a plant's machines, and which of them have nothing to do."""

from collections.abc import Mapping

import pandas as pd

from pro_flowsheet.model.physics.constants import BAR, HOUR
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.results.record import Record

#: A hybrid blends its two ways of running over this share of its flow, which leaves a trickle in the spare machine.
_TRICKLE = 1e-3
#: In bar. A machine that changes the pressure by less than this is on its bound, but for the solver's tolerance.
_NO_HEAD = 1e-4


def _idle(flows: pd.Series, heads: pd.Series) -> list[str]:
    return list(flows.index[(flows < _TRICKLE * flows.max()) | (heads < _NO_HEAD)])


def machine_duties(result: Record) -> pd.DataFrame:
    """The flow of each priced unit that has one inlet and one outlet, and by how much it raises the pressure."""
    streams, rows = pd.DataFrame(result["streams"]), {}
    for unit in result.get("unit_costs", ()):
        inlets, outlets = (streams[streams[end] == unit] for end in ("destination", "source"))
        if len(inlets) == len(outlets) == 1:
            rows[unit] = inlets["flow_m3_h"].item(), outlets["pressure_bar"].item() - inlets["pressure_bar"].item()
    return pd.DataFrame(list(rows.values()), list(rows), ["flow_m3_h", "rise_bar"], dtype=float)


def rated_duties(ratings: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    """The flow of each unit that has a rating, and the power of a pump or a turbine."""
    duties = pd.DataFrame(index=pd.Index(list(ratings), name="unit"))
    for column, duty, factor in (("flow_m3_h", "flow", HOUR), ("shaft_power_W", "power", 1.0)):
        given = {unit: Case.measure(f"ratings.{unit}.{duty}").read(rated.get(duty)) for unit, rated in ratings.items()}
        duties[column] = pd.Series({unit: factor * one.si for unit, one in given.items() if one}, dtype=float)
    return duties


def idle_ratings(ratings: Mapping[str, Mapping[str, str]]) -> list[str]:
    """The pumps and turbines of a design that are rated for next to nothing."""
    machines = rated_duties(ratings).dropna()
    flows = machines["flow_m3_h"]
    return _idle(flows, machines["shaft_power_W"] / (flows / HOUR) / BAR)


def idle_machines(result: Record) -> list[str]:
    """The pumps and turbines that pass only a trickle or change no pressure, unless a rating has bought them."""
    machines, ratings = machine_duties(result), result["case"].get("ratings", {})
    flows, heads = machines["flow_m3_h"], machines["rise_bar"].abs()
    bought = set(ratings) - set(idle_ratings(ratings))
    return [name for name in _idle(flows, heads) if name not in bought]


def idle_line(names: list[str]) -> str:
    """A sentence on the idle machines, or nothing if there are none."""
    return f"Idle, and so not needed: {', '.join(names)}." if names else ""
