"""Draw each configuration from its own arcs, as docs/configurations.md shows them."""

from pathlib import Path

import pro_flowsheet as pro

PLANTS = {
    "river_sea": (
        "single_pt",
        "single_px",
        "dual_pt",
        "dual_1px_2ht",
        "dual_1px_2ht_early",
        "dual_2px",
        "dual_1px_1ht",
    ),
    "swro_pro": ("swro", "swro_recycle", "swro_pro_retentate", "swro_pro_blend", "swro_pro_external"),
    "retrofit": ("swro_pro_retrofit",),
}

Path("output").mkdir(exist_ok=True)
for case, names in PLANTS.items():
    for name in names:
        result = pro.simulate(pro.load_case(case, {"configuration": name, "draw.pressure": ["15 bar", "10 bar"]}))
        Path(f"output/{name}.svg").write_text(pro.flowsheet_svg(result), encoding="utf-8")
        print(f"output/{name}.svg")
