"""Sphinx's settings. `sphinx-build -W docs build/manual` builds the manual, which needs no network to build or read."""

import sys
import tomllib
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

project = "pro_flowsheet"
author = "the pro_flowsheet contributors"
copyright = author
release = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]["version"]

sys.path.insert(0, str(Path(__file__).parent))
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinx_click",
    "tables",
]
html_theme = "furo"
html_title = project

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# As on GitHub, "$5 to $10" is money and not an equation.
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
# Otherwise "--set" would be printed with a dash.
smartquotes = False

# Docstrings put code between single backticks, as Markdown does.
default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
# Each docstring's Args and Returns say what the types are, with their units.
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
napoleon_custom_sections = ["Equations", ("Ports", "params_style"), ("Variables", "params_style"), "What to fix"]
toc_object_entries_show_parents = "hide"


def drop_block_arguments(app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]) -> None:
    """Cut the arguments of every Pyomo block, which IDAES appends to a unit's docstring."""
    for number, line in enumerate(lines):
        if line.strip().startswith("rule (function)"):
            del lines[number - 1 :]
            return


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    # Before napoleon, whose priority is 500.
    app.connect("autodoc-process-docstring", drop_block_arguments, priority=400)
