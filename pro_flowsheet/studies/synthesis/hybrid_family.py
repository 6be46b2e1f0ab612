"""The SWRO-PRO hybrids that a search chooses from, each as a few choices from which its paths follow."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple, get_args

from pro_flowsheet.plant.graphs.bundled import swro_paths

#: PRO takes a share of the brine that the SWRO plant discharges; or all of it, let down only to the draw's pressure; or
#: a share of it as it leaves pass 1, through a turbine.
Brine = Literal["ambient", "direct", "tapped"]
#: The diluted brine drives a turbine alone, or an exchanger that lifts the brine, or one that lifts seawater.
Recovery = Literal["pt", "px", "px_seawater"]
#: The main outlets of these lead to PRO, and back to the intake.
BRINE_SPLIT, RETURN_SPLIT = "brine_split", "return_split"


class Site(NamedTuple):
    """What the case settles for all of its hybrids."""

    passes: int
    energy_recovery: bool
    #: Whether PRO's feed is the case's `feed`, and not pass 2's retentate.
    has_feed: bool


@dataclass(frozen=True)
class Hybrid:
    """One layout: a SWRO plant with one PRO stage on its brine, or with none if it has no `brine` to give."""

    site: Site
    brine: Brine | None = None
    recovery: Recovery = "pt"
    #: Whether a share of the diluted brine returns to the intake.
    returns: bool = False

    @property
    def stages(self) -> int:
        return int(self.brine is not None)

    def is_valid(self) -> bool:
        """Only a brine at ambient pressure needs lifting."""
        return self.recovery != "px" or self.brine == "ambient"

    def without(self, idle: Collection[str]) -> "Hybrid":
        """What is left when some splits are shut."""
        return replace(self, returns=False) if RETURN_SPLIT in idle else self

    @property
    def name(self) -> str:
        """That of the bundled layout which it is, or else its choices."""
        if self.brine is None:
            return "swro"
        if self.returns:
            return f"{replace(self, returns=False).name}_return"
        if (self.brine, self.recovery) == ("ambient", "px") and self.site.has_feed:
            return "swro_pro_retrofit"
        return f"{self.brine}_{self.recovery}"

    def description(self) -> str:
        """The choices in words."""
        if self.brine is None:
            return "no PRO"
        let_down = "the RO's exchanger" if self.site.energy_recovery else "a valve"
        brines = {
            "ambient": "a share of the brine taken at ambient pressure",
            "direct": f"all the brine taken at the draw's pressure from {let_down}",
            "tapped": "a share of the brine taken from pass 1 through a turbine",
        }
        recoveries = {
            "pt": "a turbine after the stage",
            "px": "an exchanger that lifts the brine",
            "px_seawater": "an exchanger that lifts seawater",
        }
        parts = [brines[self.brine], recoveries[self.recovery]]
        parts += [] if self.site.has_feed else ["pass 2's retentate as the feed"]
        parts += ["a return of diluted brine to the intake"] if self.returns else []
        return ", ".join(parts)

    def splits(self) -> list[str]:
        """The splits whose shares are decisions."""
        return [BRINE_SPLIT] * (self.brine in ("ambient", "tapped")) + [RETURN_SPLIT] * self.returns

    def machines(self) -> list[str]:
        """The machines that a simpler layout does without: none."""
        return []

    def paths(self) -> list[str]:
        """The layout as a case gives it."""
        if self.brine is None:
            return swro_paths(self.site.passes, self.site.energy_recovery, "seawater", "out")
        feed = ["feed -> feed_pump_1 -> stage_1.feed -> out"] if self.site.has_feed else []
        return [*self._desalination_paths(), *self._lift_paths(), *self._diluted_paths(), *feed]

    def _desalination_paths(self) -> list[str]:
        """From the sea to the product, and to the stage."""
        intake = "seawater -> return_mixer" if self.returns else "seawater"
        # All the brine lifts more seawater than the high-pressure pump takes, so that goes to the whole SWRO plant.
        # A share of it lifts less, which can go around that plant's machines to pass 1.
        is_in_series = self.recovery == "px_seawater" and self.brine == "direct"
        is_in_parallel = self.recovery == "px_seawater" and not is_in_series
        if is_in_series:
            intake += " -> seawater_split.rest -> seawater_pump -> seawater_mixer"
        elif is_in_parallel:
            intake += " -> seawater_split.rest"
        brine = {"ambient": f"{BRINE_SPLIT}.rest -> out", "direct": "stage_1.draw"}.get(str(self.brine), "out")
        retentate = "out" if self.site.has_feed else "stage_1.feed -> out"
        paths = swro_paths(self.site.passes, self.site.energy_recovery, intake, brine, retentate)
        if is_in_parallel:
            paths = [path.replace("-> ro_1", "-> seawater_mixer -> ro_1") for path in paths]
        if self.brine == "tapped":
            paths = [path.replace("ro_1.brine", f"ro_1.brine -> {BRINE_SPLIT}.rest") for path in paths]
        return paths

    def _lift_paths(self) -> list[str]:
        """What brings a share of the brine to the draw's pressure, and the seawater that the exchanger lifts."""
        paths = []
        if self.brine == "tapped":
            paths.append(f"{BRINE_SPLIT}.main -> brine_turbine -> stage_1.draw")
        elif self.brine == "ambient":
            lift = "exchanger.low -> draw_pump" if self.recovery == "px" else "draw_pump"
            paths.append(f"{BRINE_SPLIT}.main -> {lift} -> stage_1.draw")
        if self.recovery == "px_seawater":
            lift = "exchanger.low" if self.brine == "direct" else "exchanger.low -> seawater_pump"
            paths.append(f"seawater_split.main -> {lift} -> seawater_mixer")
        return paths

    def _diluted_paths(self) -> list[str]:
        """From the stage to the sea, or back to the intake."""
        end = RETURN_SPLIT if self.returns else "out"
        if self.recovery != "px":
            paths = [f"stage_1.draw -> {'turbine_1' if self.recovery == 'pt' else 'exchanger.high'} -> {end}"]
        else:
            joined = "outfall_mixer" if self.returns else "out"
            paths = [
                "stage_1.draw -> exchanger_split",
                f"exchanger_split.main -> exchanger.high -> {joined}",
                f"exchanger_split.rest -> turbine_1 -> {joined}",
                *([f"{joined} -> {end}"] if self.returns else []),
            ]
        return [*paths, f"{end}.main -> return_mixer", f"{end}.rest -> out"] if self.returns else paths


def hybrids(site: Site) -> list[Hybrid]:
    """Every layout that has a PRO stage."""
    every = (Hybrid(site, *one) for one in product(get_args(Brine), get_args(Recovery), (False, True)))
    return list(filter(Hybrid.is_valid, every))
