import errno
import io
import json
import os
import re
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pro_flowsheet as pro
from pro_flowsheet.cli import main
from pro_flowsheet.cli.overwriting import INPUT_PARAMETERS

TITLE = "García, 海水, Тест, 5 °C"
SWEEP = ["sweep", "-g", "draw.pressure=10, 14 bar"]


class Failing(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


def status_of(arguments, output, errors):
    with redirect_stdout(output), redirect_stderr(errors), pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


def printed_in(encoding, *arguments):
    """The exit status, and all that a strict console in this encoding shows."""
    console = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    return status_of(arguments, console, console), console.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    "arguments",
    [
        ["simulate", "--save", "out.json"],
        ["fit", "synthetic_runs", "--output", "out.toml"],
        [*SWEEP, "--json", "--save", "out.csv"],
        ["new", "out.toml"],
    ],
)
def test_readers_that_have_left_cost_no_file(arguments):
    assert status_of(arguments, Failing(errno.EPIPE), Failing(errno.EPIPE)) == 0
    assert Path(arguments[-1]).stat().st_size > 100


def test_a_full_disk_under_standard_output_is_reported_and_costs_no_file():
    errors = io.StringIO()
    assert status_of(["simulate", "--save", "out.json"], Failing(errno.ENOSPC), errors) == 2
    assert errors.getvalue() == f"Error: standard output cannot be written: {os.strerror(errno.ENOSPC)}.\n"
    assert pro.load_result("out.json").net_power_W == pytest.approx(57.132, rel=1e-4)


def test_files_that_fail_are_all_named_and_lose_no_other_output(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pro.Result, "save", full)
    monkeypatch.setattr("pro_flowsheet.output.plots.profiles.plot_profiles", lambda _: Figure().add_subplot(0))
    done = CliRunner().invoke(main, ["optimize", "--save", "a.json", "--plot", "b.svg", "--tornado", "c.svg", "--json"])
    assert done.exit_code == 2
    assert "a.json: cannot be written" in done.stderr
    assert "b.svg: cannot be written" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["c.svg"]
    assert json.loads(done.stdout)["power_density_W_m2"] == pytest.approx(3.8152, rel=1e-4)


def test_two_outputs_cannot_share_a_file():
    done = CliRunner().invoke(main, ["optimize", "--plot", "a.png", "--tornado", "./a.png"])
    assert (done.exit_code, done.stdout) == (2, "")
    assert "also the file of --plot" in done.stderr


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", "Garcia, ??, ????, 5 degC"),
        ("cp1251", "Garcia, ??, Тест, 5 °C"),
        ("cp1252", "García, ??, ????, 5 °C"),
        ("cp932", "Garcia, 海水, Тест, 5 °C"),
    ],
)
@pytest.mark.slow
def test_a_legacy_console_shows_what_it_can_of_tables_lists_and_errors(encoding, shown):
    for arguments, status, words in (
        ([*SWEEP, "--set", f"title={TITLE}"], 0, shown),
        (["simulate", TITLE], 2, shown),
        (["list", TITLE], 2, shown),
        (["list", "cases"], 0, shown.partition(" ")[0]),
    ):
        ended, text = printed_in(encoding, *arguments)
        assert ended == status
        assert words in text


def test_json_is_exact_on_a_legacy_console():
    assert json.loads(printed_in("ascii", "simulate", "--json", "--set", f"title={TITLE}")[1])["title"] == TITLE


def test_a_title_that_an_ascii_locale_could_not_decode_is_recovered():
    garbled = TITLE.encode().decode("ascii", "surrogateescape")
    assert json.loads(printed_in("ascii", "simulate", "--json", "--set", f"title={garbled}")[1])["title"] == TITLE


@pytest.mark.slow
def test_a_process_whose_pipe_is_closed_ends_quietly_with_its_files():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "pro_flowsheet", "optimize", "--save", "best.json", "--report", "best.html"]
    with os.fdopen(writer, "wb") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(path.name for path in Path().iterdir()) == ["best.html", "best.json"]


@pytest.mark.slow
def test_a_workbook_that_fills_the_disk_gets_one_line_and_no_traceback():
    resource = pytest.importorskip("resource")
    command = [
        sys.executable,
        "-m",
        "pro_flowsheet",
        "sweep",
        "-g",
        "draw.pressure=5 to 25 bar by 1",
        "--save",
        "out.xlsx",
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.stderr.endswith(f"Error: out.xlsx: cannot be written: {os.strerror(errno.EFBIG)}.\n")
    assert "Traceback" not in done.stderr
    assert "21 of 21 points solved" in done.stdout


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    "command",
    [
        "simulate in.json --save",
        "optimize in.svg --diagram",
        "search in.json --save",
        "operate in.json --table days.csv --save",
        "design --table in.csv --save",
        "uncertainty in.html --report",
        "sweep --table in.csv --output",
        "fit in.toml --output",
        "coupon straub_2014 --measured in.xlsx --save",
    ],
)
def test_no_output_replaces_an_input(command, link):
    given = next(Path(word) for word in command.split() if word.startswith("in."))
    given.write_text("kept")
    output = given.with_stem("out") if link else given.resolve()
    if link:
        link(given, output)
    done = CliRunner().invoke(main, [*command.split(), str(output)])
    assert (done.exit_code, given.read_text()) == (2, "kept")
    assert f"{given} is also the file of" in done.stderr


def test_every_parameter_that_names_a_file_is_an_output_or_a_known_input():
    for command in main.commands.values():
        for parameter in command.params:
            if re.search("FILE|TABLE|CASE|MEMBRANE", parameter.metavar or "") and command.name != "new":
                assert parameter.name in INPUT_PARAMETERS or isinstance(parameter.type, click.Path)
