"""Should a 100,000 m3/d SWRO plant with 40,000 m3/d of treated sewage add PRO? The tables of docs/retrofit.md."""

import pandas as pd

import pro_flowsheet as pro

PRO_DESIGN = ["draw.pressure", "swro.brine_to_pro", "feed.flow", "module.vessels"]


def row(result: pro.Result) -> dict[str, float | None]:
    """What an owner wants to know of one design."""
    return {
        "PRO vessels": result.case.module.vessels if result.case.module else None,
        "Draw pressure, bar": result.stages[0]["draw_pressure_bar"],
        "Share of the brine": result.case.numbers["swro.brine_to_pro"],
        "Sewage, m3/d": 24 * result.feed_intake_m3_h,
        "RO recovery": result.passes[0]["recovery"],
        "RO vessels": result.case.numbers["swro.pass_1.vessels"],
        "Saved power, kW": result.saved_power_W / 1e3,
        "Saving, %": result.saving_percent,
        "Added capital, million USD": result.added_capital_USD / 1e6,
        "Payback, years": result.payback_years,
        "NPV, million USD": result.npv_USD / 1e6,
        "Pays at, USD/kWh": result.paying_electricity_USD_kWh,
    }


def main() -> None:
    joint = pro.load_case("retrofit")
    added = joint.with_values({"optimize": {"vary": PRO_DESIGN}})
    cheap = {"costs.electricity": "0.25 USD/kWh", "costs.membrane": "5 USD/m2"}
    designs = {
        "Most energy": pro.optimize(added, "energy_consumption"),
        "Nearest to paying": pro.optimize(added, "lcoe"),
        "Best NPV, other prices": pro.optimize(added.with_values(cheap), "npv"),
        "Most energy, RO too": pro.optimize(joint, "energy_consumption"),
    }
    print(pd.DataFrame({name: row(result) for name, result in designs.items()}).astype(float).round(3).to_string())
    print(f"\n{pro.optimize(added, 'npv').warnings[0]}")


if __name__ == "__main__":
    main()
