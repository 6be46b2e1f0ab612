"""The sentence of each note about a plant or a study, by its kind and its code. Rewording one changes no result.

A sentence is filled in by `str.format`. `{key}`, `{unit}`, `{side}` and `{value}` are the note's own fields.
"""

from pro_flowsheet.notes.calibration import OF_A_CALIBRATION
from pro_flowsheet.notes.laboratory import OF_THE_LABORATORY
from pro_flowsheet.notes.lifetime import OF_A_LIFETIME
from pro_flowsheet.notes.tables import OF_A_TABLE
from pro_flowsheet.notes.waters import OF_A_WATER

#: A physical condition that is broken is also the cause of an `InfeasibleError`, so it starts with a small letter.
VIOLATIONS = {
    "limit": "{key}: {what} reaches {reached}{place}, {beyond} the limit of {limit}.",
    "no_such_cost": "{key}: there is no {metric}, as the plant makes or earns nothing to set its cost against.",
    "own_constraint": "{key}: its value of {value:.6g} is beyond its {side} bound of {limit:.6g}.",
    "draw_no_saltier_than_feed": "the draw is no saltier than the feed{place}, so there is no osmotic pressure "
    "difference to draw water.",
    "draw_pressure_above_osmotic_difference": "the draw's pressure{place} is {hydraulic:.4g} bar above the feed's, "
    "which exceeds their osmotic pressure difference of {osmotic:.4g} bar{reflected}, so water would flow the wrong "
    "way. Lower draw.pressure.",
    "draw_pressure_above_pass_1": "the brine leaves pass 1 at {brine:.4g} bar, and cannot rise to a draw pressure of "
    "{draw:.4g} bar.",
    **dict.fromkeys(
        ("draw_below_ambient_pressure", "feed_below_ambient_pressure"),
        "friction takes the {water} below ambient pressure in {unit}: it enters at {inlet:.4g} bar and would lose "
        "{drop:.4g} bar. Raise its pressure or lower its flow.",
    ),
    "slope_takes_membrane_to_zero": "{key} takes the {what} below zero in {unit}, at a pressure difference of "
    "{difference:.4g} bar. The slope does not hold that far.",
    "no_permeate": "more water leaves the draw than enters it: salt leakage and polarization bring the osmotic "
    "pressure difference across the membrane below the draw's pressure. Lower draw.pressure, or raise the flows.",
    "friction_uses_up_pressure": "friction uses up all the feed's pressure in {name}. Lower the flow, or use more "
    "vessels or fewer elements in each.",
    "brine_too_salty": "the brine at the membrane of {name} passes {most:.1%} of salt by mass, beyond which it "
    "saturates or its properties are not known. Lower the recovery, or use more vessels.",
    "machine_runs_backwards": "{unit} would run backwards: its stream arrives at {inlet:.4g} bar and must leave at "
    "{outlet:.4g} bar.",
    "conduit_draws_vacuum": "the water in {unit} would boil, as its pressure falls to a vacuum. Put a pump before it, "
    "or a valve after it.",
    "no_make_up": "more water returns to the first pass than it takes, so {unit} would run backwards. Return less.",
    "exchanger_draws_vacuum": "{unit} loses more pressure than it has to give, and would draw a vacuum.",
    "nothing_left_for_turbine": "the turbine beside {unit} would run backwards: the draw gains less water than {unit} "
    "leaks, or loses water because its pressure is too near the osmotic difference.",
    "split_cannot_supply_exchanger": "{unit} takes equal volumes on its two sides, for which {split} would have to "
    "send it {value:.1%} of its inflow.",
    "feed_runs_dry": "the feed runs dry.",
    "feed_too_salty": "the feed gets too salty.",
    "stage_runs_backwards": "a stage runs backwards.",
    "feed_pressure_above_draw": "the feed's pressure is above the draw's.",
    "double_pinch": "both ends of {unit} are pinched.",
    "consumes_power": "the plant would only consume power, which pays at this price of electricity but is no use of "
    "PRO.",
    "peak_cost": "a unit costs what its busiest period needs.",
}

ACTIVE_BOUNDS = {
    "decision_at_bound": "{key} is at its {side} bound, {bound}",
    "count_ruled_out": "with {counts}, {cause}",
    "limit": "{key}{end}{stage}",
    "own_constraint": "the {side} bound of the constraint {key}",
    "own_equality": "the constraint {key}, which is an equality",
    "no_such_cost": "{metric} only just exists, for {key}",
    "draw_no_saltier_than_feed": "the draw is as fresh as the feed{place}",
    "draw_pressure_above_osmotic_difference": "the draw pressure equals the osmotic difference{reflected}{place}",
    "draw_pressure_above_pass_1": "the draw pressure equals pass 1's",
    "draw_below_ambient_pressure": "the draw leaves {unit} {floor} ambient pressure",
    "feed_below_ambient_pressure": "the feed leaves {unit} {floor} ambient pressure",
    "slope_takes_membrane_to_zero": "the {what} of {unit} falls to zero",
    "no_permeate": "the permeate vanishes",
    "friction_uses_up_pressure": "the brine leaves {name} at ambient pressure",
    "brine_too_salty": "the brine of {name} reaches the solution model's highest salinity",
    "machine_runs_backwards": "{unit} is idle",
    "conduit_draws_vacuum": "{unit} draws a vacuum",
    "no_make_up": "{unit} takes in next to nothing",
    "exchanger_draws_vacuum": "{unit} draws a vacuum",
    "nothing_left_for_turbine": "{unit} leaves nothing for the turbine",
    "split_cannot_supply_exchanger": "{unit} takes all or nothing from {split}",
    "feed_runs_dry": "the feed of {unit} runs dry",
    "feed_too_salty": "the feed of {unit} reaches the solution model's highest salinity",
    "stage_runs_backwards": "the permeate of {unit} vanishes",
    "feed_pressure_above_draw": "the feed enters {unit} at the draw's pressure",
    "double_pinch": "both ends of {unit} are pinched",
    "consumes_power": "the plant would turn to consuming power",
    "peak_cost": "a unit costs what its busiest period needs",
}

_OF_THE_CASE = {
    "list_summed": "{key} has {given} entries, but {plant} takes {wanted}; their sum is used.",
    "list_entry_skipped": "{key} has {given} entries, but {plant} takes {wanted}; a stage with no machine of its own "
    "before it does not use its entry.",
    "list_first_used": "{key} has {given} entries, but {plant} takes {wanted}; the first is used.",
    "list_unused": "{key} has {given} entries, but {plant} takes {wanted}; it is not used.",
    "entry_of_real_pass": "{key} is not used, as only an ideal pass takes it.",
    "short_ton": "{key}: 'ton' is read as the US short ton, 907 kg. Write 't' for 1000 kg, or 'short_ton' to confirm "
    "it.",
    "membrane_name_overridden": "{key} has no effect, as the case describes its own membrane with {own}. Remove those "
    "keys, or replace the whole table: --set 'membrane={{name={name}}}'.",
    "temperature_law_replaced": "{key} replaces the catalogue's value and its law, so it does not vary with "
    "temperature.",
    "element_overridden": "{key} is {name}, but the case's own keys override it: its area is {named}, not {given}.",
    "capital_recovery_disagrees": "{key} is {value:g}, but costs.discount_rate and costs.lifetime_years come to "
    "{derived:.4g}. The cost of electricity uses the first and the net present value the second, so they can disagree "
    "on whether the plant pays. Remove the key to have it derived.",
    "rate_not_used": "{key} converts nothing, as no price is in {currency}.",
    "beyond_cost_curve": "The cost of {unit} is extrapolated: its size is {size}, and its curve holds up to {largest}.",
    "stray_rating": "{key} limits nothing, as this plant has no such rating. {suggestion}",
}

_OF_A_PLANT = {
    "forward_osmosis": "With no pressure on the draw, the module runs as forward osmosis: it draws water but makes no "
    "net power.",
    "no_net_power": "The plant makes no net power here: it consumes {deficit} more than it produces.",
    "no_saving": "The plant uses more energy than plain SWRO does.",
    "throttled_baseline": "Plain SWRO here throttles its brine, so most of the saving is recovered pressure, not "
    "osmotic power.",
    "swro_values_differ": "The saving and the money are not those of PRO alone, as plain SWRO does not have {keys}. To "
    "describe an existing plant, give swro.pump_efficiency, swro.membrane_price and the like instead.",
    "swro_units_differ": "The power and the cost of {units} count against PRO, as plain SWRO has no such unit. If the "
    "plant has it anyway, give it as swro.pretreatment and costs.seawater_pretreatment instead.",
    "does_not_pay": "Adding PRO does not pay here: its net present value is {value:,.0f} {currency}. {prices}",
    "paying_prices": "{design} would pay with electricity at {electricity:.3g} {currency}/kWh, or with membranes at "
    "{membrane:.3g} {currency}/m2.",
    "paying_electricity": "{design} would pay with electricity at {electricity:.3g} {currency}/kWh; free membranes "
    "would not be enough for it.",
    "no_paying_price": "It gains no power, so no price of electricity would make it pay.",
    "existing_pressure": "The plant of [swro.existing] would run at {bar:.4g} bar, which flatters the net present "
    "value.",
    "pass_pressure": "Pass {number} runs at {bar:.4g} bar, and common elements are assumed to bear {most:g} bar. To "
    "keep an optimum below that, set {key}.",
    "lead_flux": "The lead element of pass 1 runs at {flux:.3g} LMH, and seawater is assumed to foul it quickly above "
    "{most:g} LMH. To keep an optimum below that, set {key}.",
    "temperature_counted_twice": "The temperature may be counted twice in pass {number}: its A is corrected from "
    "{reference} to {temperature}, and also multiplied by {value:g}. Leave the temperature out of {key}, or set "
    'swro.pass_{number}.reference_temperature = "{temperature}" to drop the correction.',
    "constant_pass": "The temperature varies, but pass {number}'s typed A and B do not follow it, so cold water seems "
    "to need too little pressure. Give {key}, at which they hold.",
    "pass_too_warm": "Pass {number} runs at {temperature}, and common elements and their temperature correction are "
    "assumed to hold up to {most:g} degC.",
    "peeling": "The {back} enters {unit} at a higher pressure than the {front}, which could peel off the active layer.",
    "siphon": "The {water} leaves {unit} {bar:.2g} bar below ambient pressure, so its outlet line must siphon. Raise "
    "{key} by that much if it does not.",
    "untested": "The membrane of {unit} runs at a {condition} of {shown}, but was tested only {span} ({key}). Its A, B "
    "and S may not hold there.",
    "above_tested_pressure": "The membrane of {unit} runs at a {condition} of {shown}, but was tested only {span} "
    "({key}). Its A, B and S may not hold there, and it may not bear the pressure.",
    "fitted_with_other_model": "The membrane was fitted with the solution model {fitted} ({key}), but is used with "
    "{used}. The models differ in osmotic pressure and diffusivity, so the same A, B and S give another flux.",
    "not_ideal": "The solution model {model} puts the osmotic pressure of {water} {percent:.3g} % {beyond} that of "
    "real NaCl, and power or pressure may be off by as much or more, either way. Use the model nacl or seawater.",
    "scaling_in_series": "Mineral scaling is likely: with its feed in series or recycled, the plant recovers "
    "{percent:.4g} % of it. For a water of {salinity:.3g} g/L, scaling is assumed to start at {safe:g} %. To keep an "
    "optimum below that, lower {key}, which holds for one pass through one stage.",
    "scaling": "Mineral scaling is likely: {unit} recovers {percent:.4g} % of its feed, which leaves at {spent:.3g} "
    "g/L. For a water of {salinity:.3g} g/L, scaling is assumed to start at {safe:g} %. To keep an optimum below that, "
    "set {key} = {limit:g}.",
    "scaling_at_active_layer": "Mineral scaling is likely inside the membrane: at the active layer of {unit}, the "
    "feed's salts reach {value:.3g} times their concentration at its inlet. For a water of {salinity:.3g} g/L, "
    "scaling is assumed to start at {safe:.3g} times. To compute it, give {key}.",
    "oversaturated": "Scale can form in {unit}: the saturation index of {mineral} reaches {value:.2f} at the membrane, "
    "{position:.0%} of the way from the pressurized inlet. {key} caps it in an optimum.",
    "draw_oversaturated": "The draw is oversaturated as it comes, in {minerals}. PRO only dilutes it, so a stage's "
    "indices and limits are those of the feed's side. Scale can still form in the draw's machines and first element.",
    "heat_not_counted": "{unit} changes its water's temperature by {value:.3g} K. That heat is neither charged nor "
    "credited, in the net power or in the costs.",
    "phosphate_in_brine": "The saturation index of {mineral} in {unit} is only a guess: the ionic strength there is "
    "{value:.2g} mol/kg, and its database holds to {most:g}.",
    "saturation_inaccurate": "The saturation index of {mineral} in {unit} differs from PHREEQC's own by {value:+.2f}, "
    "as the smooth function fits poorly there.",
    "osmotic_pressure_inaccurate": "An osmotic pressure in {unit} differs from PHREEQC's own by {value:+.1%}, as the "
    "smooth function fits poorly there.",
    "chemistry_unchecked": "PHREEQC finds no solution for the saltiest water in {unit}, so its osmotic pressure and "
    "saturation are not checked.",
    "no_acid_needed": "{key} is {value:g}, but the water's own pH is only {own:g}, so no acid is dosed.",
    "permeability_of_nacl": "{key} was measured with NaCl, but only {value:.0%} of the {water}'s ions are NaCl. Salts "
    "of magnesium, calcium or sulphate usually leak several times less. Give the B of this water.",
    "low_crossflow": "Too little crossflow: the {water} slows to {slowest:.2g} cm/s in {unit}, and at least "
    "{needed:g} cm/s is assumed to be needed against fouling. To keep an optimum above that, set {key} = "
    '["{least:g} m3/h", "{most:g} m3/h"].',
    "unmixed_heat": "{unit} joins waters of {first:.3g} and {second:.3g} degC, and the mixture is taken to be at "
    "{first:.3g} degC. Set {key} = true to mix their heat.",
    "off_part_load_curve": "{unit} runs at {value:.0%} of its rated flow, and its part-load curve holds only from "
    "{least:.0%} to {most:.0%}.",
    "rough_mesh": "The mesh could not be refined further: its error is {value:.1e}, above {tolerance:.0e}.",
    "open_second_law": "Net power and losses miss the reversible power by {value:.1e} of it.",
    "reverse_flux": "Water flows back into the feed in {unit}: {value:.0%} of all that crosses its membrane.",
    "salinity_beyond_model": "Salinity reaches {reached:.4g} g/kg in {unit}, beyond the {model} model's {most:g} g/kg.",
    "temperature_beyond_model": "Temperatures span {low:.4g} to {high:.4g} degC in {unit}, beyond the {model} model's "
    "range.",
    "second_steady_state": "{unit} has so much membrane for its draw flow that leaked salt can circle between the "
    "streams. Such a stage can have a second steady state, with another permeate.",
    "below_laminar": "The {water}'s {what} {name} ({key}) gives only {percent} % of the {quantity} of laminar flow, at "
    "{spot}. No real channel has less than the laminar value.",
    "implausible_film": "The {water}'s film coefficient ({key}) is {value:.3g} m/s in {unit}, far outside the "
    "{least:g} to {most:g} m/s of any real channel: that range spans films from 15 cm down to 0.15 um thick. A "
    "function must return m/s, as flow.film_coefficient(sherwood) does, and not a Sherwood number. For no film, give "
    '"none".',
    "correlation_extrapolated": "The {water}'s {what} {name} ({key}) {verb} extrapolated to {spots}; the range is "
    "{span} ({source}).",
    "correlation_misprinted": "The {water}'s {what} {name} ({key}) keeps an apparent misprint of its source. {effect}.",
    "limits_not_built": "build leaves out {keys}, as the model has no degrees of freedom. To have limits in it, call "
    "build(case, optimize=True).",
    "model_mesh_too_coarse": "The model's mesh is too coarse for these settings, so its own {name} is off by "
    "{value:.1%}. This result is from a finer mesh. To optimize on one, build the model again from this result.",
    "settings_beyond_case": "No key of a case can hold the model's {names}, so the result's case does not give this "
    "result.",
}

_OF_AN_OPTIMUM = {
    "objective_does_not_exist": "No point within the bounds and limits has a {objective}. This one comes nearest.",
    "nothing_to_decide": "optimize.vary leaves nothing to decide, so the plant runs as it is given.",
    "decision_not_read": "optimize.vary: {plant} does not read {key}, so it is not varied.",
    "fraction_not_varied": "{key} stays at {value:g}. To optimize it too, list it in optimize.vary.",
    "bounds_not_varied": "optimize.bounds: {key} is not in optimize.vary, so it keeps its value and its bounds do "
    "nothing.",
    "bounds_not_read": "optimize.bounds: {plant} does not read {key}, so its bounds do nothing.",
    "bound_above_osmotic": "The lower bound of {key}, {least}, is above the {osmotic} at which osmosis stops. Lower "
    "it.",
    "pressure_above_osmotic": "The draw is held at {least}, above the {osmotic} at which osmosis stops. Lower {key}.",
    "parts_of_elements": "{value} elements give each stage {each:.3g}. For whole ones, compare lists of {key} with an "
    "entry for each stage.",
    "no_power_anywhere": "No operating point within the bounds and limits gives positive net power; this one loses "
    "least.",
    "no_power_found": "No operating point was found at which the PRO stage gives net power. The search was shutting "
    "the stage down when it stopped here, so another point may lose less.",
    "no_saving_anywhere": "No operating point within the bounds and limits saves power against plain SWRO; this one "
    "loses least.",
    "several_ways_to_idle": "Entropy is least where a plant idles, which it can do in several ways, so one start may "
    "miss the best: --starts tries more. Set limits.min_power_density to keep the plant at work.",
    "costs_nothing": "The {objective} is zero here and at other points, as this plant costs no more than plain SWRO. "
    "Optimize npv to choose among them.",
    "smaller_flows_always_better": "With no salt leakage, smaller flows are always better, so the flows run toward "
    "their lower bounds. They stop there, or where the membrane is pinched at both ends and has nothing more to give.",
    "flows_raised": "The flows' lower bounds were raised. Smaller flows gain less than {value:.1%}, and pinch a stage "
    "so tightly that it cannot be simulated.",
    "least_loss_not_reproduced": "The lower bounds of the flows were raised. Less flow would lose less, but a plant "
    "that is started up there does not reach that steady state.",
    "not_reproduced": "A plant that is started up at these settings does not reach this steady state, so simulate "
    "gives another answer or none. Bounds that keep more water flowing through each stage avoid that.",
    "count_not_compared": "No optimum was found with {counts}, which may be better: {cause}",
    "none_pays": "No PRO plant within the bounds and limits pays; this one loses least.{nearest}",
    "only_redesign_pays": "No PRO plant within the bounds and limits pays; the gain is that of the new SWRO "
    "design.{nearest}",
    "nearest_to_paying": " The nearest to paying is that of the objective lcoe, which has {area} of membrane and loses "
    "{loss}. {prices} With cheaper membranes, a larger plant can pay sooner: optimize again at such a price.",
    "nearest_to_paying_of_any_size": " The nearest to paying is that of the objective lcoe, which is as good in many "
    "sizes. {prices} With cheaper membranes, another plant can pay sooner: optimize again at such a price.",
    "size_not_determined": "The objective does not determine {key}: {value:,g} is just as good, so the size that "
    "is shown is only one of many. To choose it, give limits.min_net_power or bounds on {key}.",
    "other_optima": "There is more than one optimum: {agreed} of {tried} starts ended at this one, which is the best.",
    "better_start_pays": "PRO is at a lower bound here, but the design of the objective lcoe pays. Start from that "
    "one.",
    "no_optimum_to_vary": "There are no sensitivities: this point is the least loss of power, and not an optimum of "
    "{objective}.",
    "objective_is_zero": "There are no sensitivities: {objective} is zero here, so it has no percent change.",
    "no_multipliers": "There are no sensitivities: IPOPT found no multipliers at this point.",
}

_OF_A_STUDY = {
    "areas_differ": "The areas differ: {areas}.",
    "local_search": "Beyond two stages the search is local, so a better layout may exist.",
    "pressure_limit_kept": "{key} holds every membrane to {limit}. If that is the rating of the case's own membrane "
    "and not of its vessels, remove it.",
    "room_temperature_membranes": "{key} is {temperature}, but a membrane of the catalogue that has no temperature "
    "laws keeps the A, B and S that were measured at room temperature.",
    "no_tested_pressure": "No tested pressure is known for {value:.0f} of these {count} membranes. They are held to "
    "none, which favours them over the rest.",
    "swro_design_held": "optimize.vary: {keys} stay as given, as only what PRO adds to a SWRO plant counts here.",
    "sizes_held": "optimize.vary: operate keeps {keys} as given; design chooses sizes.",
    "target_dropped": "{key} sizes a plant, so it does not hold for one that is built.",
    "design_not_compared": "No optimum was found near a design that is {value:.1%} better than this one: {design}. "
    "{cause}",
    "target_missed": "{key} of {target} is not met in {value:.0f} of {count} periods: {periods}.",
    "tuned_for_energy": "{key}: operate tunes for energy, unless it is given the objective npv itself.",
    "designed_for_energy": "{key}: design seeks annual_energy, not {objective}.",
    "ratings_replaced": "The design is chosen with its ratings, so those of the case are not used.",
    "constant_membrane": "The periods differ in temperature, but the membrane's A and B do not follow it. To let them, "
    "give membrane.water_permeability_law and membrane.salt_permeability_law.",
    "columns_name_no_key": "These columns name no key, and change nothing: {columns}.",
    "periods_alike": "No column of the table names a key, so all the periods are alike.",
    "periods_failed": "{value:,.0f} of the periods failed and count as shut down, so the year's figures are too poor. "
    "The first is {name}: {cause}",
    "value_not_sampled": "The case's {key} of {given} is in no sample: [uncertain] replaces it with values around "
    "{median}. To study the case's value, change or remove that entry.",
    "samples_failed": "{value:,.0f} of {count:,} samples failed, and count as the worst. The first: {cause}",
    "swro_breaks_limit": "The SWRO plant breaks a limit in {value:,.0f} of the {rows}, and would do so without PRO "
    "too.",
    "years_averaged": "The periods' {hours:,.0f} hours count as {value:g} years, and the figures are those of the "
    "average year.",
    "years_differ": "The periods lie in {named} calendar years, and the figures are their totals divided by {value:g}. "
    "If that is not how many years they are of, give --years.",
    "samples_do_not_pay": "In {value:,.0f} of the {count:,} samples no PRO plant within the bounds and limits pays. "
    "The best is then the least plant, whose power and cost of electricity mean nothing. For those, optimize lcoe.",
    "mostly_idle": "The periods add up to only {hours:,.0f} hours a year, so the plant stands idle for most of it.",
    "never_runs": "The plant runs in no period.",
    "year_does_not_pay": "PRO does not pay. It would with electricity at {price:.3g} {currency}/kWh at all "
    "hours{rise}.",
}

WARNINGS = (
    _OF_THE_CASE
    | _OF_A_PLANT
    | _OF_AN_OPTIMUM
    | _OF_A_STUDY
    | OF_A_LIFETIME
    | OF_A_TABLE
    | OF_A_WATER
    | OF_THE_LABORATORY
    | OF_A_CALIBRATION
)
