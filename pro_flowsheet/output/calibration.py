"""What the terminal, a report and a workbook say of a calibration."""

from typing import Any

from pro_flowsheet.laboratory.calibrations.result import Calibration, CalibrationHistory, interval_text
from pro_flowsheet.notes import notes_in
from pro_flowsheet.output.overview import KeyFigure, Overview
from pro_flowsheet.output.sections import Section, labelled, unread_line
from pro_flowsheet.plant.results.amounts import number

#: A longer history is shown at this many evenly spaced rows.
_SHOWN_ROWS = 12


def calibration_overview(found: Calibration | CalibrationHistory) -> Overview:
    """The keys first, then how well they fit."""
    count, is_history = len(found["tests"]), isinstance(found, CalibrationHistory)
    figure = KeyFigure("Rows solved" if is_history else "Tests fitted", f"{found.used:,} of {count:,}", "")
    if isinstance(found, CalibrationHistory):
        headline, verdict = "Each row of {source} on its own, for {configuration}", _history_verdict(found)
        answer = [_changes_section(found), _history_section(found)]
    else:
        headline, verdict = "Calibration of {configuration} to {source}", _verdict(found)
        answer = [_keys_section(found), _measurements_section(found), *_correlation_sections(found)]
    notes, unread = labelled(notes_in(found)), unread_line(found["unread_keys"])
    return Overview(found["title"], headline.format_map(found), [figure], verdict, answer, notes, unread, [])


def _verdict(found: Calibration) -> str:
    if open_keys := [one["key"] for one in found["parameters"] if one["status"] != "fitted"]:
        sentences = [f"The tests do not determine {', '.join(open_keys)}."]
    elif missed := [str(note.key) for note in notes_in(found) if note.code == "column_missed"]:
        sentences = [f"The keys are in doubt, since the fit misses the {' and the '.join(missed)}."]
    else:
        sentences = ["The tests determine every key."]
    errors = {one["name"]: one["cross_validated_rms_percent"] for one in found["measurements"]}
    if known := {name: error for name, error in errors.items() if error is not None}:
        worst = max(known, key=known.__getitem__)
        sentences.append(f"Each test is predicted from the others to {known[worst]:.2g} % RMS in its {worst}.")
        sentences += ["The other measurements are predicted better."] * (len(known) > 1)
    if flagged := sum(bool(test["flags"]) for test in found["tests"]):
        sentences.append(f"{flagged:,} of the tests in the fit {'is' if flagged == 1 else 'are'} in doubt.")
    return " ".join(sentences)


def _keys_section(found: Calibration) -> Section:
    rows = [
        [
            one["key"],
            number(one["value"]),
            one["unit"],
            interval_text(one),
            number(one["first_guess"]),
            "" if one["status"] == "fitted" else one["status"],
        ]
        for one in found["parameters"]
    ]
    header = "Key", "Value", "", f"{100 * found['confidence']:g} % interval", "First guess", ""
    return Section("", rows, "lrllrl", header)


def _percent(value: float | None, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}.2f} %"


def _measurements_section(found: Calibration) -> Section:
    rows = [
        [
            one["name"],
            f"{one['count']:,}",
            "not fitted" if one["noise"] is None else f"{number(one['noise'], 2)} {one['unit']}",
            _percent(one["bias_percent"], "+"),
            _percent(one["rms_percent"]),
            _percent(one["cross_validated_rms_percent"]),
        ]
        for one in found["measurements"]
    ]
    header = "Measurement", "Tests", "Noise", "Bias", "RMS error", "Cross-validated"
    remark = "Errors are shares of the mean reading. Cross-validation predicts each test from the others."
    return Section("", rows, "lrrrrr", header, remark)


def _correlation_sections(found: Calibration) -> list[Section]:
    correlations = found["correlations"]
    rows = [
        [f"{place} {key}", *(f"{size:+.2f}" if other < place else "" for other, size in enumerate(row.values(), 1))][
            :-1
        ]
        for place, (key, row) in enumerate(correlations.items(), 1)
    ]
    header = "Correlation", *map(str, range(1, len(rows)))
    return [Section("", rows, "l" + "r" * (len(rows) - 1), header)] if len(rows) > 1 else []


def short_label(key: str) -> str:
    """A fitted key as an operator would call it."""
    table, _, name = key.removesuffix(".channel.friction_multiplier").rpartition(".")
    if key.startswith("swro.pass_") and key.endswith(".friction_multiplier"):
        return f"Friction of {name.replace('_', ' ')}"
    if table.startswith("swro.pass_") and name.endswith("_permeability"):
        return f"{'A' if name.startswith('water') else 'B'} of pass {table[-1]} at 25 degC"
    return key


def _history_verdict(found: CalibrationHistory) -> str:
    days = [test["days"] for test in found["tests"] if test.get("days") is not None and test["status"] == "ok"]
    span = f"Over {number(max(days) - min(days), 3)} days" if days else "From the first rows to the last"
    changes = (
        f"{short_label(one['key'])} {'falls' if change < 0 else 'rises'} by {abs(change):.1f} %"
        for one in found["parameters"]
        if (change := one["change_percent"]) is not None
    )
    flagged = sum(bool(test["flags"]) for test in found["tests"])
    doubt = f" {flagged:,} of the rows {'is' if flagged == 1 else 'are'} in doubt." * bool(flagged)
    return f"{span}: {'; '.join(changes) or 'see the table'}.{doubt}"


def _changes_section(found: CalibrationHistory) -> Section:
    rows = [
        [
            one["key"],
            number(one["first"]),
            number(one["value"]),
            one["unit"],
            _percent(one["trend_percent_per_30_days"], "+"),
        ]
        for one in found["parameters"]
    ]
    counts = sorted({one["end_rows"] for one in found["parameters"]})
    ends = "single rows" if counts == [1] else f"medians of {' or '.join(map(str, counts))} rows"
    remark = f"First and latest are {ends}. The trend is a straight line, and needs a log of 30 days."
    return Section("", rows, "lrrlr", ("Key", "First", "Latest", "", "Trend, per 30 days"), remark)


def _history_section(found: CalibrationHistory) -> Section:
    solved = [test for test in found["tests"] if test["status"] == "ok"]
    tests = sorted((test for test in solved if test.get("days", 0) is not None), key=lambda test: test.get("days", 0))
    places = sorted({round(step * (len(tests) - 1) / (_SHOWN_ROWS - 1)) for step in range(_SHOWN_ROWS)})
    times = [name for name in ("date", "days") if name in tests[0]][:1]

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else number(value)

    names = [*times, *(one["column"] for one in found["parameters"])]
    rows = [[str(tests[place]["line"]), *(cell(tests[place][name]) for name in names)] for place in places]
    header = "Line", *map(str.capitalize, times), *(short_label(one["key"]) for one in found["parameters"])
    remark = f"These are {len(rows)} of the rows; --save writes them all." * (len(rows) < len(solved))
    return Section("", rows, "r" * len(header), header, remark)
