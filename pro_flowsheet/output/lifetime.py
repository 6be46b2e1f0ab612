"""What the terminal and the report say of a lifetime, and of any study's cash flow."""

from pro_flowsheet.notes import notes_in
from pro_flowsheet.output import sections
from pro_flowsheet.output.overview import Overview, key_figures, money_verdict
from pro_flowsheet.output.sections import Section
from pro_flowsheet.output.years import capital_name, ratings_section, saves
from pro_flowsheet.plant.results.amounts import amount, fitting_scale, in_fitting_unit, number, value_and_unit
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.studies.lifetime.result import Lifetime

#: The columns of a cash flow, by their keys without the currency.
CASH_FLOW_LABELS = {
    "revenue": "Revenue",
    "running_cost": "Running",
    "cleaning": "Cleaning",
    "replacement": "Membranes",
    "lump_sums": "Lump sums",
    "tax": "Tax",
    "cash_flow": "Cash flow",
    "cumulative_discounted": "Cumulative, discounted",
}
_TOTALS = ("cash_flow", "cumulative_discounted")


def lifetime_headline(life: Lifetime) -> str:
    """What was computed."""
    run = "at the case's pressures and flows" if life["hold"] else "re-tuned as it fouls"
    seasons = f", through {len(life['seasons'])} periods" if len(life["seasons"]) > 1 else ""
    chosen = f", chosen for {life.metric(life['objective']).label.lower()}" if life["objective"] else ""
    years = life["case"]["costs"]["lifetime_years"]
    return f"{life['configuration']} for {years:g} year{'s' * (years != 1)}{seasons}, {run}{chosen}"


def lifetime_overview(life: Lifetime) -> Overview:
    """What it earns, what was chosen, and then each year."""
    capital = f"{capital_name(life)}_USD"
    keys = life.metric(life["objective"] or "npv").key, "npv_USD", "annual_energy_MWh", capital, "irr_percent"
    energies = [year["energy_MWh"] for year in life["years"][: int(life["case"]["costs"]["lifetime_years"]) or 1]]
    verdict = f"The plant {'saves' if saves(life) else 'makes'} {amount(life['annual_energy_MWh'], 'MWh')} a year"
    if min(energies) < 0.995 * max(energies):
        verdict += f" on average, and between {amount(min(energies), 'MWh')} and {amount(max(energies), 'MWh')}"
    chosen = [[key, *value_and_unit(value)] for key, value in life["decisions"].items()]
    return Overview(
        life["title"],
        lifetime_headline(life),
        key_figures(life, (*keys, "lcoe_USD_kWh")),
        f"{verdict}. {money_verdict(life)}",
        [
            *([Section("What is chosen", chosen, "lrl")] if chosen else []),
            sections.money_section(life),
            _life_section(life),
        ],
        sections.labelled(notes_in(life)),
        sections.unread_line(life["unread_keys"]),
        [*ratings_section(life), cash_flow_section(life)],
    )


def _life_section(life: Lifetime) -> Section:
    rows = sections.figure_rows(
        life, {"annual_energy_MWh": "Energy of an average year", "peak_power_W": "Highest power"}
    )
    revenue, net = (life.table[f"{name}_{life['currency']}"].sum() for name in ("revenue", "cash_flow"))
    for label, total in (("Revenue of an average year", revenue), ("Its costs, with tax", revenue - net)):
        rows.append([label, *in_fitting_unit(total / life["case"]["costs"]["lifetime_years"], life["currency"])])
    rows.append(["Running in an average year", number(life["running_hours"]), "h"])
    rows += [["Cleanings", f"{life['cleanings']:,}", ""], ["New sets of membranes", f"{life['renewals']:,}", ""]]
    return Section("Over its life", rows, "lrl")


def cash_flow_section(study: Record) -> Section:
    """A row for the start and for each year. A cost that no year has is left out."""
    table, currency = study.cash_flow, study["currency"]
    columns = {name: table[f"{name}_{currency}"] for name in CASH_FLOW_LABELS}
    columns = {name: column for name, column in columns.items() if column.any() or name in _TOTALS}
    capital = study.figure(capital_name(study))
    energy = fitting_scale("MWh", table["energy_MWh"])
    largest = max(abs(capital), *(column.abs().max() for column in columns.values()))
    size, unit = (1e3, f"thousand {currency}") if largest >= 1e6 else (1.0, currency)

    def money(value: float) -> str:
        return f"{round(value / size):,}" if largest >= 1000 else f"{value:.2f}"

    rows = [["0", "", *(money(-capital) if name in _TOTALS else "" for name in columns)]]
    for year in table.index:
        rows.append(
            [str(year), energy.number(table["energy_MWh"][year]), *(money(one[year]) for one in columns.values())]
        )
    header = ("Year", f"Energy, {energy.unit}", *(CASH_FLOW_LABELS[name] for name in columns))
    return Section(f"Cash flow, {unit}", rows, "r" * len(header), header)
