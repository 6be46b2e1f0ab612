"""The headers of a table of tests: the case's keys, what its plant can measure, and the trade's words for both."""

from pro_flowsheet.laboratory.calibrations.quantities import measurables, pass_prefixes
from pro_flowsheet.laboratory.fits.columns import UNCERTAINTY
from pro_flowsheet.plant.case.solutes import SALINITY_OF
from pro_flowsheet.plant.flowsheets import Plant
from pro_flowsheet.sheets.conductivity import ENDINGS, INTAKE_METERS, Meter
from pro_flowsheet.sheets.headers import Names
from pro_flowsheet.studies.points.keys import KeyHeaders

#: The columns that say when a row was logged. A time of day may stand beside a date.
DATE, TIME = "date", "time"
_TIMES = {DATE: DATE, "timestamp": DATE, "datetime": DATE, "date time": DATE, TIME: TIME, "elapsed time": TIME}
_SALINITY_WORDS = ("salinity", "concentration", "TDS")


class TestHeaders(KeyHeaders):
    """A header stands for a key, a `Measurable`'s first name, a conductivity, or a date or time."""

    __test__ = False  # pytest would take it for a class of tests

    def __init__(self, plant: Plant) -> None:
        self.measurables = measurables(plant)
        #: For each measured conductivity, the salinity that it gives and its meter.
        self.meters: dict[str, tuple[str, Meter]] = {}
        self._meanings = {name: one.name for name, one in self.measurables.items()}
        for name, one in self.measurables.items():
            for ending, is_compensated in ENDINGS.items() if one.water and name.endswith("salinity") else ():
                own = one.name.removesuffix("salinity") + ending
                self._meanings[name.removesuffix("salinity") + ending] = own
                self.meters[own] = one.name, Meter(one.water or "", is_compensated)
        self._meanings |= {name: name for name in INTAKE_METERS} | _TIMES | _words_for_keys(plant)
        self._words = Names(self._meanings)
        super().__init__()

    def find(self, header: str) -> tuple[str, str] | None:
        if found := self._words.find(header):
            return (self._meanings[found[0]], found[1]) if found[0] in self._meanings else None
        return super().find(header)

    def objection(self, header: str) -> str | None:
        return None if UNCERTAINTY.search(header) else self._words.objection(header) or super().objection(header)

    def usual(self) -> list[str]:
        """Some headers to suggest."""
        names = (one.name for one in self.measurables.values() if one.is_usual)
        return [name for name in dict.fromkeys(names) if self._meanings[name] == name]


def _intake_words(stream: str, water: str, flow: str, temperature: str) -> dict[str, str]:
    words = {f"{stream} {word}": SALINITY_OF[water] for word in _SALINITY_WORDS}
    words |= {f"{stream} {ending}": f"{water} {ending}" for ending in ENDINGS}
    return words | {f"{stream} flow": flow, f"{stream} flow rate": flow, f"{stream} temperature": temperature}


def _words_for_keys(plant: Plant) -> dict[str, str]:
    """What enters a bare module is a condition of its test, and so is the feed of a plant that only desalinates."""
    case = plant.case
    words = {"temperature": "solution.temperature" if plant.stages else case.temperature_key("draw")}
    for side in ("draw", "feed") if plant.stages else ():
        inlets = (f"{side} inlet", f"{side} in") if plant.graph.is_bare and len(plant.stages) == 1 else ()
        for stream in (side, *inlets):
            words |= _intake_words(stream, side, f"{side}.flow", f"{side}.temperature")
            if stream == side or case.get(f"{side}.pressure") is not None:
                words[f"{stream} pressure"] = f"{side}.pressure"
    for stream in ("seawater", *(() if plant.stages else ("feed", "inlet"))) if plant.passes() else ():
        words |= _intake_words(stream, "seawater", "swro.seawater_flow", case.temperature_key("draw"))
    for number in range(1, len(plant.passes()) + 1):
        for prefix in pass_prefixes(plant, number):
            words[f"{prefix} recovery".strip()] = recovery_key(plant, number)
    return words | {"pass 1 feed flow": "swro.seawater_flow"} if plant.passes() else words


def recovery_key(plant: Plant, number: int) -> str:
    """That of one pass."""
    return "swro.recovery" if len(plant.passes()) == 1 else f"swro.recovery[{number}]"
