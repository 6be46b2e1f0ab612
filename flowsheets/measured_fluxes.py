"""Validate the flux law against measured coupons, with each paper's published parameters and none fitted.

It prints the figures of docs/validation/measured.md, and draws a parity plot. The runs are bundled with the package,
and each file starts with its source.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import pro_flowsheet as pro

STRAUB = {"membrane": "straub_2014", "draw_film": "99 LMH"}
#: This S comes with the runs. It is the mean of the catalogue's three for this membrane.
ACHILLI = {
    "membrane": {"name": "achilli_2009_2", "structural_parameter": "678 um"},
    "draw_film": "305 LMH",
    "measured": "achilli_2009",
}
#: Its film coefficients and temperature are not known, so it is computed with no ECP, at 25 degC.
HTI = {"membrane": "hti_tfc_2021", "measured": "hti_tfc_2021"}
DATA_SETS = {
    "Straub, 0.6 M": STRAUB | {"measured": "straub_2014", "draw": "0.6 M"},
    "Straub, 1 M": STRAUB | {"measured": "straub_2014", "draw": "1 M"},
    "Straub, 2 M": STRAUB | {"measured": "straub_2014_2_molar"},
    "Straub, 3 M": STRAUB | {"measured": "straub_2014", "draw": "3 M"},
    "Achilli, pure feed": ACHILLI | {"feed": "0 g/L"},
    "Achilli, 5 g/L feed": ACHILLI | {"feed": "5 g/L"},
    "HTI, AL-DS": HTI | {"orientation": "AL-DS"},
    "HTI, AL-FS": HTI | {"orientation": "AL-FS"},
}
MEASURED, COMPUTED = "measured_water_flux_LMH", "computed_water_flux_LMH"


def compared(model: str = "nacl") -> pd.DataFrame:
    """Every run, with its data set, its waters, and its measured and computed fluxes."""
    tables = []
    for name, settings in DATA_SETS.items():
        curve = pro.coupon_curve(**settings, model=model)
        waters = curve.summary[["series", "draw_salinity_g_L", "feed_salinity_g_L"]]
        tables.append(curve.runs.merge(waters).assign(data_set=name))
    return pd.concat(tables, ignore_index=True)


def errors(runs: pd.DataFrame) -> pd.DataFrame:
    """Bias and scatter of the water flux in each data set, and the highest power density among its runs."""
    sets = runs.assign(error=runs[COMPUTED] - runs[MEASURED]).groupby("data_set", sort=False)
    return pd.DataFrame(
        {
            "Runs": sets.size(),
            "Bias, LMH": sets["error"].mean(),
            "Bias, %": 100 * sets["error"].mean() / sets[MEASURED].mean(),
            "Scatter, LMH": sets["error"].std(),
            "Best measured, W/m2": sets["measured_power_density_W_m2"].max(),
            "Best computed, W/m2": sets["computed_power_density_W_m2"].max(),
        }
    ).rename_axis("Data set")


def errors_by_pressure(runs: pd.DataFrame) -> pd.DataFrame:
    """The error of the water flux at the two ends of each of Straub's series, as the mean of both coupons."""
    straub = runs[runs["data_set"].str.startswith("Straub")]
    means = straub.groupby(["data_set", "pressure_difference_bar"])[[MEASURED, COMPUTED]].mean()
    percent = (100 * (means[COMPUTED] / means[MEASURED] - 1)).groupby("data_set")
    ends = {"Error at the lowest pressure, %": percent.first(), "Error at the highest, %": percent.last()}
    return pd.DataFrame(ends).rename_axis("Data set")


def zero_pressure_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run of the HTI membrane, whose salt flux was measured too."""
    columns = {
        "data_set": "Data set",
        "draw_salinity_g_L": "Draw, g/L",
        "feed_salinity_g_L": "Feed, g/L",
        MEASURED: "Water measured, LMH",
        COMPUTED: "Water computed, LMH",
        "measured_salt_flux_g_m2_h": "Salt measured, g/m2/h",
        "computed_salt_flux_g_m2_h": "Salt computed, g/m2/h",
    }
    return runs.loc[runs["data_set"].str.startswith("HTI"), list(columns)].rename(columns=columns).set_index("Data set")


def tables(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """The tables of the manual's page."""
    ideal = errors(compared("ideal_nacl"))["Bias, %"].rename("Bias of ideal_nacl, %")
    return [errors(runs).join(ideal), errors_by_pressure(runs), zero_pressure_runs(runs)]


def markdown(table: pd.DataFrame) -> str:
    """A table to one decimal, with a sign on each error."""

    def cell(column: str, value: float) -> str:
        form = "g" if column == "Runs" else "+z.1f" if column.startswith(("Bias", "Error")) else ".1f"
        return "" if pd.isna(value) or (value == 0 and column.endswith("W/m2")) else format(value, form)

    rows = [[name, *(cell(*entry) for entry in row.items())] for name, row in table.iterrows()]
    lines = [[table.index.name, *table], ["---"] * (1 + table.shape[1]), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def plot_parity(runs: pd.DataFrame, path: Path) -> None:
    """Computed against measured water flux, with a band of 10 % either way."""
    figure, ax = plt.subplots(figsize=(6.4, 5.6), layout="constrained")
    top = 1.08 * runs[[MEASURED, COMPUTED]].max(axis=None)
    ax.fill_between([0, top], [0, 0.9 * top], [0, 1.1 * top], color="#EEEEEE", label="Within 10 %")
    ax.plot([0, top], [0, top], color="#777777", linewidth=1)
    colours = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#E69F00", "#222222", "#222222")
    for (name, own), colour, marker in zip(runs.groupby("data_set", sort=False), colours, "oooos^Dv", strict=True):
        bars = own["sd_water_flux_LMH"] if own["sd_water_flux_LMH"].notna().all() else None
        ax.errorbar(own[MEASURED], own[COMPUTED], xerr=bars, fmt=marker, color=colour, ms=5, lw=1, label=name)
    ax.set(xlabel="Measured water flux, LMH", ylabel="Computed water flux, LMH", xlim=(0, top), ylim=(0, top))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=100)


def main() -> None:
    """Print the tables, and draw output/measured.png."""
    runs = compared()
    for table in tables(runs):
        print(markdown(table), end="\n\n")
    Path("output").mkdir(exist_ok=True)
    plot_parity(runs, Path("output/measured.png"))


if __name__ == "__main__":
    main()
