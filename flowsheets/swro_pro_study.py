"""Does PRO on a seawater plant's brine save energy? The studies of Touati, Tadeo and Elfil (2017)."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pro_flowsheet as pro

HYBRIDS = ("swro_pro_retentate", "swro_pro_blend", "swro_pro_external")
RECOVERIES = (0.35, 0.40, 0.45, 0.50, 0.55, 0.60)
WITH_AREA = {"optimize.vary": ["draw.pressure", "module.element_area"]}


def against_recovery(configuration: str, changes: dict[str, object] | None = None) -> dict[str, list[float]]:
    case = pro.load_case("swro_pro", {"configuration": configuration, **(changes or {})})
    table = pro.sweep(case, {"swro.recovery[1]": RECOVERIES}, optimize=True)
    return {key: table[key].tolist() for key in ("energy_consumption_kWh_m3", "saving_percent")}


def row(label: str, values: list[float], digits: int) -> None:
    print(f"| {label} | " + " | ".join(f"{value:.{digits}f}" for value in values) + " |")


figure, (by_recovery, by_pressure) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
print("| Recovery of pass 1 | " + " | ".join(f"{recovery:.0%}" for recovery in RECOVERIES) + " |")
print("|---" * (len(RECOVERIES) + 1) + "|")
for label, changes in (("no energy recovery", {"swro.energy_recovery": False}), ("with its exchanger", {})):
    row(f"`swro`, {label}, kWh/m3", against_recovery("swro", changes)["energy_consumption_kWh_m3"], 3)
for name in (*HYBRIDS, "swro_recycle"):
    savings = against_recovery(name)["saving_percent"]
    row(f"`{name}`, saving in %", savings, 1)
    by_recovery.plot(100 * np.array(RECOVERIES), savings, "o-", label=name)
for name in HYBRIDS:
    row(f"`{name}` at its best area, saving in %", against_recovery(name, WITH_AREA)["saving_percent"], 1)

print(
    "\n| At 45 % and the best pressure | bar | Dilution factor | Ideal | Lost to films | to salt leak | to "
    "the support |"
)
print("|---" * 7 + "|")
pressures = np.arange(2, 53, 2)
for name in HYBRIDS:
    case = pro.load_case("swro_pro", {"configuration": name})
    # Where the pressure passes the osmotic difference there is no result, and so no point on the curve.
    curve = pro.sweep(case, {"draw.pressure": [f"{bar} bar" for bar in pressures]})
    by_pressure.plot(pressures, curve["saving_percent"], label=name)
    best = pro.optimize(case)
    split = pro.dilution_losses(best.case)
    factors = f"{split.attrs['actual']:.3f} | {split.attrs['ideal']:.3f}"
    shares = " | ".join(f"{share:.0%}" for share in split["share"])
    print(f"| `{name}` | {best.stages[0]['draw_pressure_bar']:.1f} | {factors} | {shares} |")

by_recovery.set(xlabel="Recovery of pass 1, %", ylabel="Energy saved against swro, %", title="10,000 m², best pressure")
by_pressure.set(xlabel="Draw pressure, bar", title="10,000 m², 45 % recovery")
for ax in (by_recovery, by_pressure):
    ax.axhline(0, color="0.6", linewidth=0.8)
figure.legend(*by_recovery.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/swro_pro_study.png", dpi=110)
