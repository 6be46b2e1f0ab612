"""What is said of a study, in the order in which it is said: the answer first."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from pro_flowsheet.notes import notes_in
from pro_flowsheet.output import sections
from pro_flowsheet.output.equipment import idle_machines
from pro_flowsheet.output.inputs import shortened
from pro_flowsheet.output.sections import Section
from pro_flowsheet.output.waters import analysis_sections, properties_section, scaling_sections
from pro_flowsheet.plant.case.metrics import metrics_in, money_key
from pro_flowsheet.plant.case.solutes import TABLES
from pro_flowsheet.plant.results.amounts import amount, label_and_unit
from pro_flowsheet.plant.results.break_even import paying_prices
from pro_flowsheet.plant.results.record import Record
from pro_flowsheet.plant.results.result import Result

if TYPE_CHECKING:  # it would import IDAES, which `fit` does without
    from pro_flowsheet.plant.results.waters import Waters


class KeyFigure(NamedTuple):
    """A figure that a decision rests on."""

    label: str
    value: str
    unit: str

    def __str__(self) -> str:
        return f"{self.label}: {self.value} {self.unit}".strip()


class Overview(NamedTuple):
    """All that the terminal and the top of a report say of a study."""

    title: str
    #: What was computed.
    headline: str
    #: The objective first.
    figures: list[KeyFigure]
    #: The answer in a few sentences.
    verdict: str
    #: What to build, and what it costs and earns.
    answer: list[Section]
    #: Each warning or the like, after its kind.
    notes: list[tuple[str, str]]
    #: A sentence on the keys that were given in vain, or are lacking, if any.
    unread: str
    #: The tables behind the answer.
    details: list[Section]


_MOST_KEY_FIGURES = 5


def key_figures(study: Record, keys: Iterable[str]) -> list[KeyFigure]:
    """The first few of these figures that a study has."""
    labels = {key: label_and_unit(key, metrics_in(study))[0] for key in (money_key(key, study) for key in keys)}
    rows = sections.figure_rows(study, labels)
    return [KeyFigure(*row) for row in rows[:_MOST_KEY_FIGURES]]


def money_verdict(study: Record) -> str:
    """Whether a plant pays, in a sentence."""
    npv, payback, pro_npv = (study.figure(name) for name in ("npv", "payback", "pro_npv"))
    subject = "it" if pro_npv is None else "the change, with its new SWRO design,"
    costs, periods, currency = (
        study["case"]["costs"],
        study.get("periods") or study.get("seasons", ()),
        study.metric("npv").unit,
    )
    prices = f"With electricity at {shortened(costs['electricity'])}"
    if any("costs.electricity" in period["inputs"] for period in periods):
        prices = "At each period's price of electricity"
    if escalation := costs.get("electricity_escalation_per_year"):
        prices += f", {'rising' if escalation > 0 else 'falling'} by {100 * abs(escalation):.3g} % a year"
    alone = "" if pro_npv is None else f" PRO alone {gain_or_loss(pro_npv, currency)}."
    if npv < 0:
        return f"{prices}, {subject} does not pay: its net present value is {amount(npv, currency)}.{alone}"
    repaid = f", and it pays back in {payback:.1f} years" if payback else ""
    return f"{prices}, {subject} pays: its net present value is {amount(npv, currency)}{repaid}.{alone}"


def gain_or_loss(npv: float, currency: str) -> str:
    """Such as "loses 2 million USD"."""
    return f"{'loses' if npv < 0 else 'gains'} {amount(abs(npv), currency)}"


def waters_overview(waters: "Waters") -> Overview:
    """Each water's properties, ions and saturation, and what was assumed in reading its analysis."""
    named = waters.by_name
    unanalysed = (name for name, water in named.items() if water["charge_imbalance_percent"] is None)
    return Overview(
        waters["title"] or "",
        "",
        [],
        "",
        [properties_section(named), *analysis_sections(named)],
        sections.labelled(notes_in(waters)),
        " ".join(
            f"The {name} has only a salinity. For its saturation, give {TABLES[name]}.analysis." for name in unanalysed
        ),
        [],
    )


def result_overview(result: Result) -> Overview:
    """Of one simulation or optimization."""
    answer = list(sections.build_sections(result, [result], idle_machines(result)))
    if "unit_costs" in result:
        answer.append(sections.money_section(result))
    answer += scaling_sections(result)
    answer += [*sections.shadow_price_sections(result), *sections.starts_sections(result)]
    return Overview(
        result["title"],
        sections.headline(result),
        key_figures(result, _deciding_keys(result)),
        " ".join(_verdict(result)),
        answer,
        sections.labelled(notes_in(result)),
        sections.unread_line(result.get("unread_keys", [])),
        list(sections.performance_sections(result)),
    )


def _deciding_keys(result: Result) -> list[str]:
    keys = [result.metric(result["objective"]).key] if result["objective"] else []
    if "unit_costs" not in result:
        return [*keys, "power_density_W_m2", "net_power_W", "permeate_m3_h", "membrane_area_m2"]
    if "passes" not in result:
        return [*keys, "net_power_W", "membrane_area_m2", "capital_cost_USD", "npv_USD", "lcoe_USD_kWh"]
    if result["stages"]:
        return [*keys, "energy_consumption_kWh_m3", "saved_power_W", "added_capital_USD", "npv_USD", "payback_years"]
    return [*keys, "energy_consumption_kWh_m3", "product_m3_h", "capital_cost_USD"]


def _verdict(result: Result) -> Iterable[str]:
    net, area = result["net_power_W"], amount(result["membrane_area_m2"], "m2")
    if none_pays := any(note.code in ("none_pays", "only_redesign_pays") for note in notes_in(result)):
        yield "Build no PRO at these prices. What follows is only the PRO plant that loses least."
    if "passes" in result:
        product = amount(result["product_m3_h"], "m3/h")
        yield f"The plant makes {product} of product for {amount(result['energy_consumption_kWh_m3'], 'kWh/m3')}."
        if result["stages"]:
            saved, share = amount(abs(result["saved_power_W"]), "W"), abs(result["saving_percent"])
            effect = "saves" if result["saved_power_W"] >= 0 else "wastes"
            yield f"PRO, with {area} of membrane, {effect} {saved}, or {share:.3g} % of what plain SWRO uses."
    else:
        subject = "plant" if "unit_costs" in result else "module"
        effect = "makes" if net >= 0 else "consumes"
        yield f"The {subject} {effect} {amount(abs(net), 'W')} net, with {area} of membrane."
    if broken := len(result["violations"]):
        yield f"It breaks {broken} of its limits."
    if npv := result.figure("npv"):  # plain SWRO adds nothing to itself, and membranes alone have no price
        yield money_verdict(result)
        if npv < 0 and not ("passes" in result or none_pays):  # or else a warning gives these prices
            yield paying_prices(dict(result)).text
