"""The sentence of each warning about a plant's life, by its code."""

OF_A_LIFETIME = {
    "clean_membranes": "The membranes are assumed to stay clean, as the case gives no rate of fouling.",
    "never_renewed": "New membranes are paid for as a share in every year, but they never lighten the load or the age. "
    "To renew them all at once, give {key}.",
    "stopped_by_fouling": "Fouling stops the plant after {value:.3g} years{place}, {state}: {cause} It stands still "
    "for {years:.3g} years in all, and makes nothing then.",
    "stopped_when_clean": "The plant stands still for {years:.3g} years in all{place}, and would with new membranes "
    "too: {cause}",
    "samples_stopped_by_fouling": "Fouling stops the plant for a time in {value:,.0f} of the {count:,} samples.",
    "samples_break_limits": "The held pressures and flows break a limit in {value:,.0f} of the {rows}.",
    "load_from_flux": "The membrane is taken to be new in the earliest row, and never cleaned. Its load reaches "
    "{value:.3g} m3/m2 in {days:.3g} days, so the rates are extrapolated beyond that.",
    "decided_by_lifetime": "optimize.vary: {key} stays as given. Only lifetime chooses it, when it has an objective.",
    "nothing_chosen": "optimize.vary: {keys} stay as given. To choose them, give lifetime an objective.",
    "target_not_reached": "No design within the bounds was found that reaches {key}. This one gives {power} when new.",
}
