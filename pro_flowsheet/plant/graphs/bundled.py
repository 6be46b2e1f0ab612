"""The bundled layouts as `paths`. The power plants are after Soltani and Struchtrup (2019)."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

_LIFT = "draw -> exchanger.low -> draw_pump"
_RECOVER = "exchanger_split.main -> exchanger.high -> out"


def _cascade(stages: int) -> str:
    """All the stages in series, with a turbine between each pair."""
    return " -> ".join(["stage_1.draw", *(f"turbine_{n - 1} -> stage_{n}.draw" for n in range(2, stages + 1))])


def _feeds(stages: int) -> list[str]:
    return [f"feed -> feed_pump_{number} -> stage_{number}.feed -> out" for number in range(1, stages + 1)]


def _pump_and_turbines(stages: int) -> list[str]:
    return [f"draw -> draw_pump -> {_cascade(stages)} -> turbine_{stages} -> out", *_feeds(stages)]


def _exchanger_after_last_stage(stages: int) -> list[str]:
    surplus = f"exchanger_split.rest -> turbine_{stages} -> out"
    return [f"{_LIFT} -> {_cascade(stages)} -> exchanger_split", _RECOVER, surplus, *_feeds(stages)]


#: Each gives its paths for a number of stages, which only some leave open.
POWER_PLANTS: dict[str, Callable[[int], list[str]]] = {
    "module": lambda _: ["draw -> stage_1.draw -> out", "feed -> stage_1.feed -> out"],
    **dict.fromkeys(("single_pt", "dual_pt", "multi_pt"), _pump_and_turbines),
    **dict.fromkeys(("single_px", "dual_1px_2ht", "multi_px"), _exchanger_after_last_stage),
    "dual_1px_1ht": lambda _: [
        f"{_LIFT} -> stage_1.draw -> stage_2.draw -> exchanger_split",
        _RECOVER,
        "exchanger_split.rest -> turbine_1 -> out",
        *_feeds(2),
    ],
    "dual_1px_2ht_early": lambda _: [
        f"{_LIFT} -> stage_1.draw -> exchanger_split",
        _RECOVER,
        "exchanger_split.rest -> turbine_1 -> stage_2.draw -> turbine_2 -> out",
        *_feeds(2),
    ],
    "dual_2px": lambda _: [
        "draw -> exchanger_2.low -> exchanger_1.low -> draw_pump -> stage_1.draw -> exchanger_1_split",
        "exchanger_1_split.main -> exchanger_1.high -> mixer",
        "exchanger_1_split.rest -> turbine_1 -> mixer",
        "mixer -> stage_2.draw -> exchanger_2_split",
        "exchanger_2_split.main -> exchanger_2.high -> out",
        "exchanger_2_split.rest -> turbine_2 -> out",
        *_feeds(2),
    ],
}


def swro_paths(passes: int, energy_recovery: bool, intake: str, brine: str, retentate: str = "out") -> list[str]:
    """A SWRO plant that takes its water from a path's start, and hands its two concentrates to paths' ends."""
    paths = [f"{intake} -> high_pressure_pump -> ro_1", f"ro_1.brine -> brine_valve -> {brine}"]
    if energy_recovery:
        paths = [
            f"{intake} -> intake_split",
            "intake_split.main -> ro_exchanger.low -> booster_pump -> ro_mixer",
            "intake_split.rest -> high_pressure_pump -> ro_mixer",
            "ro_mixer -> ro_1",
            f"ro_1.brine -> ro_exchanger.high -> {brine}",
        ]
    if passes == 1:
        return [*paths, "ro_1.permeate -> product"]
    second = ["ro_1.permeate -> second_pump -> ro_2", "ro_2.permeate -> product"]
    return [*paths, *second, f"ro_2.brine -> retentate_valve -> {retentate}"]


class DesalinationPlant(NamedTuple):
    """What a layout adds to a SWRO plant, whose own paths depend on the case's `[swro]`."""

    #: Where the brine goes, and the paths from there.
    brine: str = "out"
    beyond: tuple[str, ...] = ()
    #: For each split that has a fraction, the key that gives it.
    shares: Mapping[str, str] = {}
    #: Whether a second pass's retentate returns to the intake.
    recycles: bool = False

    def paths(self, passes: int = 2, energy_recovery: bool = True) -> list[str]:
        """The whole plant."""
        returns = self.recycles and passes == 2
        intake, retentate = ("seawater -> recycle_mixer", "recycle_mixer") if returns else ("seawater", "out")
        return [*swro_paths(passes, energy_recovery, intake, self.brine, retentate), *self.beyond]


DESALINATION_PLANTS = {
    "swro": DesalinationPlant(),
    "swro_recycle": DesalinationPlant(recycles=True),
    "swro_pro_retrofit": DesalinationPlant(
        "brine_split",
        (
            "brine_split.rest -> out",
            "brine_split.main -> exchanger.low -> draw_pump -> stage_1.draw -> exchanger_split",
            _RECOVER,
            "exchanger_split.rest -> turbine_1 -> out",
            *_feeds(1),
        ),
        {"brine_split": "swro.brine_to_pro"},
    ),
}
