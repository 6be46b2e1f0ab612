"""The sentences of the warnings about a calibration. `sentences.WARNINGS` includes them.

A note's `key` is the fitted key, the column's header or the measured quantity that it concerns.
"""

_OF_THE_TESTS = {
    "test_not_run": "The test on line {value:.0f} is left out, as it cannot be run: {cause}",
    "more_tests_not_run": "{value:,.0f} more tests cannot be run, on {lines}. The table of tests gives each cause.",
    "readings_unusable": "The column {key!r} has no usable reading on {lines}, and counts as not measured there. The "
    "first is {cell!r}.",
    "column_empty": "The column {key!r} is not used, as it is empty or all zero.",
    "columns_unmapped": "These columns name no key or measurement, and change nothing: {headers}. To use one, say what "
    "it stands for (--column).",
    "balance_open": "The readings do not close the {key} balance of {unit} on {lines}: what leaves less what enters "
    "reaches {percent:+.0f} %. Check the meters, and that the test was steady.",
    "back_pressure": "{key!r} is subtracted from that pass's other pressures, as the model's permeate is at ambient "
    "pressure. The pumps' power does not include it.",
    "condition_assumed": "No column gives {key}, so every row is taken to have the case's {given}.",
    "rows_undated": "There is no date or time on {lines}. The keys there are in the table of rows, but not in the "
    "first and latest values, the trend or the plot.",
    "in_a_test": "In the test on line {value:.0f}, and perhaps others: {text}",
}

_OF_THE_KEYS = {
    "key_without_effect": "No measurement depends on {key}, so it keeps the case's value. {remedy}",
    "key_not_determined": "These tests cannot determine {key} within a factor of {factor:g}. {remedy}",
    "keys_inseparable": "These tests cannot separate {first} and {last}: a change in one is made up for by the rest. "
    "{remedy}",
    "keys_not_sampled": "An open interval gives no distribution, so [uncertain] has no entry for {keys}. Give one "
    "from what you know, or `uncertainty` holds what was fitted.",
    "key_at_limit": "{key} rests at the end of its range, {shown}. If the tests ask for more, another key is wrong.",
    "key_moved_far": "{key} is a factor of {factor:.3g} from its first guess. If that is a surprise, check the "
    "columns' units.",
    "key_held": "The readings on {lines} do not give {key}. There it is held at the value of the row before.",
    "fouling_factor_apart": "{key} is that of the clean membrane: the case's {factor_key} of {given} still multiplies "
    "it. The tests show only their product.",
    "fouling_factor_included": "{key} is that of the membrane as it runs, fouling included. So the case's {factor_key} "
    "of {given} is not applied to it, and the calibrated case has none.",
    "key_capped": "{key} cannot exceed {shown}, and rests there on {lines}. Calibrate the clean plant first.",
}

#: What would determine a key.
REMEDIES = {
    "measure": "It would help most to measure the {name} too.",
    "test": "It would help most to add a few tests like that on line {line}, but with {key} at {value}.",
    "hold_it": "No one further measurement or test would settle it, so take its value from elsewhere.",
    "hold_one": "No one further measurement or test would settle that, so take one's value from elsewhere and fit the "
    "rest.",
}

_OF_THE_RESIDUALS = {
    "outlying_tests": "The {key} on {lines} is far from what the other tests imply. It is still in the fit.",
    "fit_without_outliers": "Without the outlying tests, the fit is {values}. To leave them out, give --skip {lines}.",
    "column_not_fitted": "No fitted key affects the {key}, so it is only compared with the model.",
    "column_missed": "The fit misses the {key} by {percent:.0f} % of its size, so the keys are in doubt. Check the "
    "units and the case, or fit a key that governs it.",
    "residuals_offset": "The {key} lies mostly on one side of the fit, so the intervals are too narrow. Check that "
    "meter, or fit a key that governs it.",
    "residuals_follow": "The errors in the {key} follow {condition}, so the model lacks something and the intervals "
    "are too narrow. Fit a key that describes that effect.",
    "residuals_drift": "The errors in the {key} drift from row to row, so the intervals are too narrow. "
    "If the plant changed as it ran, solve each row on its own (--each-row).",
    "rows_spike": "On {lines}, {key} is far from the rows around it, and does not count for the trend. Check those "
    "readings.",
    "rows_missed": "On {lines} the keys miss the {key} by over {factor:g} times its noise.",
}

_OF_THE_CASE = {
    "outside_calibration": "The {condition}{place} is {shown}, but the case was calibrated only {span} ({key}). Its "
    "fitted keys may not hold there.",
}

OF_A_CALIBRATION = _OF_THE_TESTS | _OF_THE_KEYS | _OF_THE_RESIDUALS | _OF_THE_CASE
