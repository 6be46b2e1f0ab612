"""Run what the README and the manual show, and every script and notebook, as a user would."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import END_OF_STEP, program, read

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = sorted((ROOT / "flowsheets").glob("*.py"))
READ = {page: read(page.read_text(encoding="utf-8")) for page in PAGES}
CLAIMS = [claim for _, claims in READ.values() for claim in claims]


def run(script, folder):
    """What a script prints, with its errors in their place."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run([sys.executable, "-u", script], cwd=folder, text=True, check=False, **pipes)
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout


def check(claims, source, output):
    faults = [fault for claim in claims if claim.source == source for fault in claim.faults(output)]
    if faults:
        pytest.fail("\n".join([*faults, "The output was:", output]), pytrace=False)


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if READ[page][0]], ids=name)
def test_the_examples_of_a_page_run_and_print_what_it_quotes(page, tmp_path):
    steps, claims = READ[page]
    (tmp_path / "examples.py").write_text(program(steps), encoding="utf-8")
    outputs = run("examples.py", tmp_path).split(END_OF_STEP)[:-1]
    assert len(outputs) == len(steps)
    for number, output in enumerate(outputs):
        check(claims, number, output)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_whatever_a_page_says_is_printed_comes_from_something_that_is_run(page):
    steps, claims = READ[page]
    assert {claim.source for claim in claims} <= {*range(len(steps)), *(script.name for script in SCRIPTS)}
    marked = [claim for claim in claims if claim.figures is not None]
    assert len(marked) == page.read_text(encoding="utf-8").count("<!-- printed")


@pytest.mark.parametrize(
    ("passage", "is_true"),
    [
        ("<!-- printed -->\nIt makes 3.8 W/m2 in 2 stages, which is 10.4 % less.\n\nOthers make 9.9.", True),
        ("<!-- printed -->\nIt makes 3.80 W/m2.", False),
        ("<!-- printed -->\nIt gains +10.4 %.", False),
        ("<!-- printed -->\nIt makes power.", False),
        ("<!-- printed except 9.9 -->\n| 3.8 | 9.9 |", True),
        ("<!-- printed: 12,346 -->\nIt costs 12,346 USD, and not 9.9.", True),
        ("<!-- printed: 12,346 -->\nIt costs 12,400 USD.", False),
        ("<!-- printed: 12,300 -->\nIt costs about 12,300 USD.", True),
        ("<!-- printed: 10,000 -->\nIt costs about 10,000 USD.", False),
        ("```text\nPower 3.815 ...\n12345.6 USD\n```", True),
        ("```text\nPower 3.8 W/m2\n```", False),
    ],
)
def test_a_stale_figure_is_found(passage, is_true):
    _, [claim] = read(f"```sh\npro-flowsheet compare\n```\n\n{passage}")
    assert (not claim.faults("Power   3.815 W/m2, -10.43 %\nCost 12345.6 USD")) == is_true


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=name)
def test_a_script_runs_and_prints_what_the_pages_quote(script, tmp_path):
    output = run(script, tmp_path)
    assert len(output.splitlines()) > 3
    check(CLAIMS, script.name, output)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "flowsheets").glob("*.ipynb")), ids=name)
def test_a_notebook_runs_with_no_log_in_its_output(path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(path.parent)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("text/html" in output.get("data", {}) or output.get("text") for output in outputs)
    assert not any("Ipopt" in output.get("text", "") for output in outputs)
