"""The result of a plant's life."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from pro_flowsheet.notes import Note, as_data
from pro_flowsheet.plant.case import Case
from pro_flowsheet.plant.case.metrics import bundled_metrics
from pro_flowsheet.plant.results.cash_flows import years_of
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.lifetime.accounts import accounts_of
from pro_flowsheet.studies.lifetime.history import History, Spell
from pro_flowsheet.studies.lifetime.remarks import extreme_notes, is_binding_rating, life_warnings, rating_warnings
from pro_flowsheet.studies.years.year import verdict_warnings

FORMAT_VERSION = 1


class Lifetime(Record):
    """One plant over its whole life, as `lifetime` returns it.

    Keys read as `life["npv_USD"]` or `life.npv_USD`, and each one's suffix is its unit. `keys()` lists them, and
    `save(path)` writes them as JSON.

    Attributes:
        annual_energy_MWh: The net energy of an average year.
        cleanings: How many there are in all. `renewals` counts the new sets of membranes.
        years: A list with each year's energy and money. `table` is the same as a DataFrame.
        timeline: A DataFrame of the spells in which the plant runs ("ok"), is cleaned or is shut down, with its power
            and its loads at their ends.
        case: The plant, with whatever was chosen.

    Example:
        >>> import pro_flowsheet as pro
        >>> life = pro.lifetime("fouling", hold=True)
        >>> life.table["energy_MWh"].round().tolist()[:2], life.renewals
        ([2413.0, 2268.0], 3)
    """

    def __repr__(self) -> str:
        npv = f"{self.figure('npv'):,.0f} {self['currency']}"
        return f"<Lifetime of {self['configuration']}: {len(self['years'])} years, net present value {npv}>"

    @property
    def table(self) -> pd.DataFrame:
        """One row for each year."""
        return self.cash_flow

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """One row for each spell."""
        return pd.DataFrame(self["timeline"])


def lifetime_of(history: History, case: Case, about: Mapping[str, Any], notes: Iterable[Note]) -> Lifetime:
    """`case` is the one to be kept with it, and `about` holds more keys."""
    flow, quantities, ledger = accounts_of(history)
    finance, energy, metrics = history.finance, history.yearly("energy"), bundled_metrics(case.currency)
    names = ["npv", "irr", "discounted_payback", "lcoe", "paying_electricity", "capital_cost", "membrane_cost"]
    names += ["added_capital"] * bool(ledger.plain_capital) + ["pro_npv"] * ("pro_npv" in quantities)
    totals = {"annual_energy": energy.sum() / finance.years, "peak_power": history.peaks[0]}
    totals |= {"running": history.running_seconds() / finance.years}
    data: dict[str, Any] = {"format_version": FORMAT_VERSION, "title": case.title, "configuration": case.configuration}
    data |= {metrics[name].key: metrics[name].value(quantities) for name in names}
    data |= {metrics[name].key: float(total) / metrics[name].size for name, total in totals.items()}
    data |= {
        "cleanings": int(history.cleanings.sum()),
        "renewals": int(finance.renewals().sum()) if finance.membrane_life else 0,
        "currency": case.currency,
        f"unit_capital_{case.currency}": ledger.capital,
        "ratings": case.to_dict().get("ratings", {}),
        "cost_assumptions": case.assumed_costs(),
        **about,
    }
    extremes = extreme_notes(history)
    said = [*life_warnings(history), *notes, *rating_warnings(history, extremes), *extremes]
    said = [note for note in said if not is_binding_rating(note)] + [*verdict_warnings(quantities, case)]
    data |= as_data(dict.fromkeys(said))
    data["years"] = years_of(flow, energy, case.currency)
    data["timeline"] = [_entry(spell, history.response.seasons.names) for spell in history.spells]
    return Lifetime(data | {"case": case.to_dict()}, case if case.holds_functions() else None)


def _entry(spell: Spell, seasons: list[str]) -> dict[str, Any]:
    runs, (first, last) = spell.status == "ok", spell.readings
    return {
        "start_years": spell.start,
        "end_years": spell.end,
        "period": seasons[spell.states[0].season],
        "status": spell.status,
        "cause": spell.stop.cause if spell.stop else "",
        "start_power_W": float(first.entries[0]) if runs else 0.0,
        "end_power_W": float(last.entries[0]) if runs else 0.0,
        "draw_pressure_bar": last.draw_pressure if runs else None,
        **{f"stage_{number}_load_m3_m2": load for number, load in enumerate(spell.states[1].loads, 1)},
    }
