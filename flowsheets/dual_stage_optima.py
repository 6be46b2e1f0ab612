"""All 21 optima of Soltani and Struchtrup (2019), seven layouts for three objectives, against the paper's claims."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import pro_flowsheet as pro

KEYS = {
    "power_density": "power_density_W_m2",
    "specific_energy": "specific_energy_kWh_m3",
    "work_per_drawn": "work_per_drawn_kWh_m3",
}
BASELINES = ("single_pt", "dual_pt", "single_px")
#: The paper's best layout for each objective, and its gains in percent over the baselines (Sections 3.1.1 to 3.1.3).
WINNERS = {
    "power_density": ("dual_1px_1ht", (36, 34, 3.8)),
    "specific_energy": ("dual_1px_2ht_early", (25, 12, 8)),
    "work_per_drawn": ("dual_1px_1ht", (61, 47, 2)),
}
#: Optima that are closer than this count as equal; it is ten times the mesh's tolerance.
TIE = 1e-3


def claims(objective: str, table: pd.DataFrame) -> Iterator[tuple[str, bool]]:
    """Each of the paper's statements about the ranking, and whether it holds for this objective."""
    best = table[KEYS[objective]]

    def beats(first: str, second: str) -> bool:
        return bool(best[first] > best[second] * (1 + TIE))

    exchangers = [name for name in best.index if "px" in name]
    yield "The paper's best layout is the best", not beats(best.idxmax(), WINNERS[objective][0])
    yield "`dual_pt` beats `single_pt`", beats("dual_pt", "single_pt")
    yield "Every layout with an exchanger beats those without", all(beats(name, "dual_pt") for name in exchangers)
    yield "`dual_1px_2ht` beats `single_px`", beats("dual_1px_2ht", "single_px")
    yield "`dual_2px` does not beat `single_px`", not beats("dual_2px", "single_px")
    yield (
        "A turbine between the stages helps only specific energy",
        any(beats(name, "dual_1px_1ht") for name in ("dual_1px_2ht", "dual_1px_2ht_early"))
        == (objective == "specific_energy"),
    )


def main() -> None:
    tables = {objective: pro.compare("river_sea", objective) for objective in KEYS}

    print("## Optima, with draw pressures in bar\n")
    print("| Configuration | Power density, W/m2 | Specific energy, kWh/m3 | Work per drawn water, kWh/m3 |")
    print("|---|---|---|---|")
    for name in tables["power_density"].index:
        rows = {KEYS[objective]: table.loc[name] for objective, table in tables.items()}
        cells = (
            f"{row[key]:#.4g} ({' / '.join(f'{bar:.1f}' for bar in row['draw_pressure_bar'])})"
            for key, row in rows.items()
        )
        print(f"| `{name}` | {' | '.join(cells)} |")

    print(f"\n## Gain of the paper's best layout over {' / '.join(BASELINES)}, %\n")
    print("| Objective | Layout | Paper | Computed |\n|---|---|---|---|")
    for objective, (winner, claimed) in WINNERS.items():
        best = tables[objective][KEYS[objective]]
        gains = " / ".join(f"{100 * (best[winner] / best[name] - 1):.1f}" for name in BASELINES)
        print(f"| `{objective}` | `{winner}` | {' / '.join(map(str, claimed))} | {gains} |")

    print("\n## Does the claim hold?\n")
    print("| Claim | Power density | Specific energy | Work per drawn water |\n|---|---|---|---|")
    verdicts = pd.DataFrame({objective: dict(claims(objective, table)) for objective, table in tables.items()})
    for claim, row in verdicts.iterrows():
        print(f"| {claim} | {' | '.join('yes' if holds else '**no**' for holds in row)} |")

    Path("output").mkdir(exist_ok=True)
    for objective, table in tables.items():
        pro.plot_losses(table).figure.savefig(f"output/losses_{objective}.png")


if __name__ == "__main__":
    main()
