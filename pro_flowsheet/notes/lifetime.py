"""The sentence of each warning about a plant's life, by its code."""

OF_A_LIFETIME = {
    "clean_membranes": "The membranes are assumed to stay clean, as the case gives no rate of fouling.",
    "never_renewed": "New membranes are paid for as a share in every year, but they never lighten the load or the age. "
    "To renew them all at once, give {key}.",
    "stopped_by_fouling": "Fouling first stops the plant after {value:.3g} years{place}, {state}: {cause} It makes "
    "nothing until a cleaning or new membranes let it run again, which is for {share:.1%} of its life.",
    "stopped_when_clean": "The plant stands still for {share:.1%} of its life{place}, and would with new membranes "
    "too: {cause}",
    "held_back_by_ratings": "Its machines are rated for the case's own point with new membranes, and at times these "
    "hold the plant back: {keys}. Larger ones in [ratings] may earn more.",
    "ratings_without_margin": "The machines are rated for the case's own point, with no margin. If a rating stops the "
    "plant, give a larger one in [ratings].",
    "price_escalates": " of the first year, and rising or falling from there as given",
    "samples_stopped_by_fouling": "Fouling stops the plant for a time in {value:,.0f} of the {count:,} samples.",
    "samples_break_limits": "The held pressures and flows break a limit in {value:,.0f} of the {rows}.",
    "load_from_flux": "The membrane is taken to be new in the earliest row, and never cleaned. Its load reaches "
    "{value:.3g} m3/m2 in {days:.3g} days, so the rates are extrapolated beyond that.",
    "decided_by_lifetime": "optimize.vary: {key} stays as given. Only lifetime chooses it, when it has an objective.",
    "nothing_chosen": "optimize.vary: {keys} stay as given. To choose them, give lifetime an objective.",
    "target_not_reached": "No design within the bounds was found that reaches {key}. This one gives {power} when new.",
}
