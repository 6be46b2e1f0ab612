"""What the plots draw, read back from their artists, and the commands that write them."""

import json
import os
import subprocess
import sys
from itertools import pairwise

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pro_flowsheet as pro
from pro_flowsheet import plot_losses, plot_profile, plot_profiles, plot_trade_off
from pro_flowsheet.cli import main
from pro_flowsheet.output.figures_io import save_figure

NOT_MATHS = r"$5 a day, $\frac{ and $x^$"
PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def two_stages():
    changes = {"configuration": "dual_1px_2ht", "draw.pressure": ["15 bar", "12 bar"], "title": NOT_MATHS}
    return pro.simulate(pro.load_case("river_sea", changes))


def curves(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def segments(ax, row=0):
    """The start and the length of each part of one bar, by its name in the legend."""
    return {
        name: (bars[row].get_x(), bars[row].get_width()) for name, bars in zip(legend(ax), ax.containers, strict=False)
    }


def test_each_stage_has_its_own_lines_from_its_inlet_to_its_outlet(two_stages):
    ax = Figure().subplots()
    assert plot_profile(two_stages, "pressure", ax) is ax
    first, second = curves(ax, "Draw, hydraulic")
    assert list(first.get_xydata()[0]) == pytest.approx([0, 15])
    assert list(second.get_xydata()[0]) == pytest.approx([7.5, 12])
    assert list(second.get_xydata()[-1]) == pytest.approx([15, two_stages.stages[1]["draw_outlet_pressure_bar"]])
    assert legend(ax) == ["Draw, osmotic", "Feed, osmotic", "Draw, hydraulic", "Feed, hydraulic"]
    assert not plt.get_fignums()


def test_the_drawn_driving_force_and_fluxes_obey_the_membranes_laws(two_stages):
    _, salinity, _, force, water, salt = plot_profiles(two_stages).flat

    def drawn(ax, label):
        return curves(ax, label)[1].get_ydata()

    net = drawn(force, "Osmotic, wall") - drawn(force, "Hydraulic")
    assert drawn(water, "Water flux") == pytest.approx(4.86e-12 * net * 1e5 * 3.6e6)
    across = drawn(salinity, "Draw, wall") - drawn(salinity, "Feed, wall")
    assert drawn(salt, "Salt flux") == pytest.approx(4.44e-8 * across * 3.6e6)


@pytest.mark.parametrize(
    ("size", "area_unit", "power_unit"), [(1e-4, "cm²", "mW"), (2e4, "m²", "MW"), (2e6, "million m²", "MW")]
)
def test_no_axis_needs_an_offset_and_no_ticks_overlap_at_any_size(two_stages, size, area_unit, power_unit):
    data = two_stages.to_dict()
    for column in ("area_m2", "draw_flow_m3_h", "feed_flow_m3_h"):
        data["profiles"][column] = [size * value for value in data["profiles"][column]]
    data |= {key: size * data[key] for key in ("net_power_W", "reversible_power_W", "mixing_power_W")}
    data["losses_W"] = {cause: size * loss for cause, loss in data["losses_W"].items()}
    flow, losses = Figure(figsize=(3.5, 6)).subplots(2)
    plot_profile(pro.Result(data), "flow", flow)
    plot_losses(pro.Result(data), losses)
    flow.figure.draw_without_rendering()
    assert flow.get_xlabel().replace("\n", " ").endswith(f", {area_unit}")
    assert losses.get_xlabel() == f"Power, {power_unit}"
    for ax in (flow, losses):
        assert ax.xaxis.get_offset_text().get_text() == ax.yaxis.get_offset_text().get_text() == ""
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert not any(left.overlaps(right) for left, right in pairwise(boxes))


def test_a_coupons_bars_are_not_dwarfed_by_complete_mixing():
    ax = plot_losses(pro.simulate("warm_cell"))
    assert max(map(sum, segments(ax).values())) > 0.8 * ax.get_xlim()[1]


def test_profiles_go_on_the_callers_six_axes(two_stages):
    axes = Figure().subplots(3, 2)
    assert (plot_profiles(two_stages, axes) == axes).all()
    assert all(ax.lines for ax in axes.flat)
    with pytest.raises(pro.InputError, match="give 6, not 1"):
        plot_profiles(two_stages, axes[0, 0])


def test_net_power_and_losses_stack_up_to_the_reversible_power_below_the_ceiling(two_stages):
    ax = plot_losses(two_stages)
    parts, end = segments(ax), 0.0
    for start, length in parts.values():
        assert start == pytest.approx(end)
        end += length
    assert parts["Net power"][1] == pytest.approx(two_stages.net_power_W)
    assert "Valves" not in parts
    assert end == pytest.approx(curves(ax, "Reversible power")[0].get_xdata()[0], rel=1e-5)
    assert end < curves(ax, "Complete mixing")[0].get_xdata()[0] == two_stages.mixing_power_W


def test_a_net_consumption_points_left():
    starved = pro.simulate(pro.load_case("river_sea", {"feed.flow": "0.015 L/s"}))
    parts = segments(plot_losses(starved))
    assert parts["Net power"][1] < 0
    assert parts["Water transport"][0] == 0


@pytest.mark.slow
def test_a_ranking_is_drawn_in_its_objectives_unit_and_keeps_a_failed_row():
    # Two stages share the feed, which leaves each below the least flow.
    changes = {"limits.feed_flow": ["0.21 m^3/h", "1 m^3/h"], "optimize.vary": ["draw.flow"], "draw.pressure": "18 bar"}
    table = pro.compare(
        pro.load_case("river_sea", changes), "specific_energy", ["single_pt", "dual_1px_1ht", "single_px"]
    )
    ax = plot_losses(table)
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "One stage with a pressure exchanger",
        "One stage, pump and turbine",
        "Two stages at one pressure, with an exchanger",
    ]
    assert ax.get_xlabel() == "Specific energy, kWh/m³"
    assert list(ax.containers[0].datavalues) == pytest.approx(list(table["specific_energy_kWh_m3"][:2]))
    assert "infeasible" in [text.get_text() for text in ax.texts]


def test_causes_come_from_the_result_and_each_has_its_own_colour(two_stages):
    data = two_stages.to_dict()
    data["losses_W"] |= {"pretreatment": 3.0, "something_new": 2.0}
    ax = plot_losses({"plain": two_stages, "more": pro.Result(data)})
    assert [segments(ax, row)["Something new"][1] for row in (0, 1)] == pytest.approx([0, 2])
    assert len({bars[0].get_facecolor() for bars in ax.containers}) == len(ax.containers)


def test_a_desalination_plant_with_no_stage_has_losses_to_draw_but_no_profiles(two_stages, tmp_path):
    plain = pro.simulate(pro.load_case("swro_pro", {"configuration": "swro"}))
    ax = plot_losses(plain)
    parts = segments(ax)
    assert {"Reversible work", "Reverse osmosis"} <= set(parts)
    assert max(map(sum, parts.values())) == pytest.approx(plain.energy_consumption_kWh_m3, rel=1e-5)
    assert not curves(ax, "Complete mixing")
    with pytest.raises(pro.InputError, match="no common scale"):
        plot_losses({"a": plain, "b": two_stages})
    with pytest.raises(pro.InputError, match="no PRO stage"):
        plot_profiles(plain)
    command = ["simulate", "swro_pro", "--set", "configuration=swro", "--plot", str(tmp_path / "plot.png")]
    run = CliRunner().invoke(main, command)
    assert (run.exit_code, run.stdout) == (2, "")
    assert "no PRO stage" in run.stderr


def test_fronts_get_a_line_each_in_the_order_of_specific_energy():
    front = pd.DataFrame({"specific_energy_kWh_m3": [0.15, 0.07], "power_density_W_m2": [1.0, 3.8]})
    ax = plot_trade_off(pd.concat([front.assign(configuration=name) for name in ("a", "b")]))
    assert plot_trade_off(front.assign(configuration="c"), ax) is ax
    assert legend(ax) == ["a", "b", "c"]
    assert ax.lines[0].get_xydata().tolist() == [[0.07, 3.8], [0.15, 1.0]]


def test_users_text_is_never_read_as_mathtext(two_stages, tmp_path):
    front = pd.DataFrame({"specific_energy_kWh_m3": [0.1], "power_density_W_m2": [1.0], "configuration": NOT_MATHS})
    for ax, count in (
        (plot_profiles(two_stages)[0, 0], 1),
        (plot_losses({NOT_MATHS: two_stages}), 2),
        (plot_trade_off(front), 1),
    ):
        with plt.rc_context({"svg.fonttype": "none"}):
            save_figure(ax.figure, tmp_path / "plot.svg")
        assert (tmp_path / "plot.svg").read_text(encoding="utf-8").count(f">{NOT_MATHS}<") == count


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda result: plot_profile(result, "flows"), "Did you mean 'flow'"),
        (lambda result: plot_profiles(result.profiles), "not a DataFrame"),
        (lambda result: plot_losses(result.profiles), "no losses to plot"),
        (lambda _: plot_losses({}), "no losses to plot"),
        (lambda result: plot_trade_off(result.profiles), "no front to plot"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_figure(two_stages, draw, message):
    with pytest.raises(pro.InputError, match=message):
        draw(two_stages)
    assert not plt.get_fignums()


def test_a_figure_that_fails_to_draw_leaves_the_old_file(tmp_path):
    path, figure = tmp_path / "plot.png", Figure()
    path.write_bytes(b"old")
    figure.suptitle(r"$\frac{$")
    with pytest.raises(ValueError, match="frac"):
        save_figure(figure, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    with pytest.raises(pro.InputError, match="must end in"):
        save_figure(figure, tmp_path / "plot.docx")


@pytest.mark.parametrize(
    ("command", "name", "signature"),
    [(["optimize", "brine_sewage"], "plot.PDF", b"%PDF"), (["compare", "brine_sewage", "-c", "module"], "a.png", PNG)],
)
@pytest.mark.slow
def test_commands_write_a_plot_and_keep_their_json_clean(tmp_path, command, name, signature):
    run = CliRunner().invoke(main, [*command, "--json", "--plot", str(tmp_path / name)])
    assert run.exit_code == 0, run.output
    assert json.loads(run.stdout)
    assert (tmp_path / name).read_bytes().startswith(signature)


@pytest.mark.slow
def test_trade_off_gives_a_falling_front_as_json_a_table_and_a_plot(tmp_path):
    command = ["trade-off", "brine_sewage", "--points", "3"]
    points = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["points"]
    front = pd.DataFrame(points)
    assert len(front) == 3
    assert (front["power_density_W_m2"].diff()[1:] < 0).all()
    assert (front["specific_energy_kWh_m3"].diff()[1:] > 0).all()
    table = CliRunner().invoke(main, [*command, "--plot", str(tmp_path / "front.png")]).stdout
    assert all(f"{density:.3f}" in table for density in front["power_density_W_m2"])
    assert (tmp_path / "front.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(("name", "message"), [("plot.docx", "must end in"), ("none/plot.png", "does not exist")])
def test_a_bad_plot_file_is_refused_before_any_result(tmp_path, name, message):
    run = CliRunner().invoke(main, ["simulate", "--plot", str(tmp_path / name)])
    assert (run.exit_code, run.stdout) == (2, "")
    assert message in run.stderr


@pytest.mark.slow
def test_the_command_line_plots_with_no_display_even_if_the_users_backend_needs_one(tmp_path):
    environment = {key: text for key, text in os.environ.items() if "DISPLAY" not in key} | {"MPLBACKEND": "TkAgg"}
    command = [sys.executable, "-m", "pro_flowsheet", "simulate", "--plot", "plot.png"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (tmp_path / "plot.png").read_bytes().startswith(PNG)
