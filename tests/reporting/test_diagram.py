"""The process flow diagram."""

from collections import Counter
from itertools import combinations, pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

import pro_flowsheet as pro
from pro_flowsheet.output.diagram import laid_out
from pro_flowsheet.output.tags import tagged
from pro_flowsheet.plant.case.choices import CONFIGURATIONS
from pro_flowsheet.plant.graphs.bundled import POWER_PLANTS
from pro_flowsheet.plant.graphs.kinds import UNIT_KINDS, kind_word
from pro_flowsheet.plant.graphs.paths import read_paths
from pro_flowsheet.plant.results.result import Result
from tests.envelope.edited_layouts import EditedLayout
from tests.hybrids.cases import IDEAL, LOOP, own
from tests.reporting.browser import evaluated

PRETREATED = {"swro.pretreatment_recovery": 0.9, "feed.pretreatment": "0.05 kWh/m3"}


def labels(result):
    return [text.text for text in ElementTree.fromstring(pro.flowsheet_svg(result)).findall(".//{*}text")]


def unsolved(graph):
    """As much of a result as it takes to lay a graph out."""
    ends = [(outlet, f"{inlet.unit}.{inlet.port}") for inlet, outlet in graph.arcs.items()]
    ends += [(outlet, "discharge") for outlet in graph.discharges]
    kinds = {name: UNIT_KINDS[kind_word(name)].symbol if role == "loss" else role for name, role in graph.kinds.items()}
    flowsheet = {"kinds": kinds, "connections": [[f"{one.unit}.{one.port}", target] for one, target in ends]}
    flowsheet |= {"inner_streams": {}, "shaft_power_W": {}, "pretreatment_power_W": {}}
    return tagged({"flowsheet": flowsheet, "streams": {"flow_m3_h": [0.0] * len(ends)}})


def overlap(one, other):
    return all(max(one[low], other[low]) < min(one[low + 2], other[low + 2]) for low in (0, 1))


def segment(start, end):
    (left, right), (top, bottom) = (sorted(pair) for pair in zip(start, end, strict=True))
    return left - 0.5, top - 0.5, right + 0.5, bottom + 0.5


def assert_tidy(plant):
    diagram = laid_out(plant)
    placed = diagram.symbols.values()
    texts = [text.box().moved(one.x, one.y) for one in placed for text in one.symbol.texts]
    numbers = [(x - 7, y - 5, x + 7, y + 5) for _, number, (x, y) in diagram.routes if number]
    assert not any(overlap(*pair) for pair in combinations([*texts, *numbers], 2))
    bodies = [one.symbol.body.moved(one.x, one.y) for one in placed]
    assert not any(overlap(*pair) for pair in combinations(bodies, 2))
    steps = Counter()
    for points, _, _ in diagram.routes:
        for place, (start, end) in enumerate(pairwise(points)):
            assert start[0] == end[0] or start[1] == end[1]
            is_inner = 0 < place < len(points) - 2
            assert not any(overlap(box, segment(start, end)) for box in (*texts, *(bodies if is_inner else ())))
            low, high = sorted((start, end))
            level = start[1] == end[1]
            steps.update((level, low[level], at) for at in range(low[not level], high[not level], 10))
    assert max(steps.values()) == 1, "two streams share a line"
    ends = {route.number: route.points[-1] for route in diagram.routes}
    for stream in (stream for stream in plant.streams if not stream.leaves):
        assert ends[stream.number] == diagram.symbols[stream.target.unit].nozzle(stream.target.port)[:2]


@pytest.fixture(scope="module")
def retrofit():
    return pro.simulate(pro.load_case("retrofit", IDEAL | PRETREATED))


def test_the_diagram_shows_pretreatment_the_inside_of_the_swro_plant_and_each_side(retrofit):
    shown = Counter(labels(retrofit))
    for label in ("P-104", "PX-102", "RO-101", "PRO-101", "T-101", "PT-101", "PT-102", "High-pressure", "Product"):
        assert shown[label] == 1
    assert [shown[side] for side in ("draw", "feed", "brine", "permeate", "low side", "high side")] == [1] * 4 + [2] * 2
    assert not any("_" in label for label in shown)
    # Seven arcs join the split, the exchanger, two pumps, the mixer and the pass.
    assert sorted(int(label) for label in shown.elements() if label.isdigit()) == [*range(1, len(retrofit.streams) + 8)]
    assert_tidy(tagged(retrofit))


def test_each_unit_of_the_diagram_balances_its_streams(retrofit):
    plant, gains = tagged(retrofit), Counter()
    for stream in plant.streams:
        gains[stream.source.unit] -= plant.table["flow_kg_s"][stream.number]
        gains[stream.target.unit] += plant.table["flow_kg_s"][stream.number]
    assert [gains[name] for name, unit in plant.units.items() if unit.kind != "intake"] == pytest.approx(
        [0] * (len(plant.units) - 2), abs=1e-5
    )


def test_water_flows_from_left_to_right():
    placed = laid_out(unsolved(read_paths(POWER_PLANTS["single_px"](1)))).symbols
    places = [placed[name].x for name in ("draw_intake", "exchanger", "draw_pump", "stage_1", "turbine_1")]
    assert places == sorted(set(places))


@pytest.mark.parametrize("name", ["result_1", "result_1_hybrid_optimum", "result_2_retrofit_optimum"])
def test_a_result_of_an_earlier_release_is_drawn(name):
    saved = pro.load_result(Path(__file__).parents[1] / "formats" / f"{name}.json")
    assert {"PRO-101", "P-101", "draw", "feed"} <= set(labels(saved))


def test_the_ports_are_found_again_from_the_names_of_the_streams():
    result = pro.simulate(
        pro.load_case("river_sea", {"configuration": "dual_2px", "draw.pressure": ["15 bar", "9 bar"]})
    )
    earlier = tagged(Result({key: result[key] for key in result if key != "flowsheet"}))
    assert earlier.streams == tagged(result).streams
    assert {name: unit.kind for name, unit in earlier.units.items()} == result["flowsheet"]["kinds"]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(12))
def test_no_line_or_lettering_of_a_random_layout_covers_another(number):
    case = EditedLayout(3, number).case
    assert_tidy(unsolved(case.own_layout.graph(case.feed.pressure is not None)))


def bundled_case(name):
    layout = CONFIGURATIONS[name]
    if "seawater" in layout.waters:
        return (
            pro.load_case("retrofit", IDEAL)
            if layout.shares_brine
            else pro.load_case("swro_pro", {"configuration": name})
        )
    count = (layout.stages or 3) if layout.staged_pressures else 1
    changes = {"stages": None if layout.stages else 3, "draw.pressure": ["14 bar", "9 bar", "7 bar"][:count]}
    return pro.load_case("river_sea", {"configuration": name} | changes)


@pytest.mark.slow
def test_no_lettering_overlaps_in_a_browser(retrofit, tmp_path):
    wordy = ["draw -> wwwwwwwwwwwwwwwwwwww_mmmmmmmmmmmmmm_pump -> stage.draw -> the_only_pelton_wheel_turbine -> out"]
    wordy += ["feed -> feed_pump -> stage.feed -> out"]
    cases = [
        *map(bundled_case, CONFIGURATIONS),
        own("river_sea", wordy),
        own("retrofit", LOOP, {"return_split": 0.3}, **IDEAL),
    ]
    results = [retrofit, *map(pro.simulate, cases)]
    measure = """[...document.querySelectorAll('svg')].map(svg => [svg, ...svg.querySelectorAll('text')].map(one => {
        const box = one.getBoundingClientRect(); return [box.left, box.top, box.right, box.bottom]; }))"""
    sheets = evaluated("".join(f"<p>{pro.flowsheet_svg(result)}</p>" for result in results), measure, tmp_path)
    for result, (sheet, *texts) in zip(results, sheets, strict=True):
        assert_tidy(tagged(result))
        assert not any(overlap(*pair) for pair in combinations(texts, 2)), result["configuration"]
        assert all(sheet[low] <= box[low] and box[low + 2] <= sheet[low + 2] for box in texts for low in (0, 1))
