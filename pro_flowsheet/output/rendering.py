"""Fill the templates of the pages and the diagram. Whatever goes into one is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from markupsafe import Markup

from pro_flowsheet.plant.results.amounts import typeset

#: A unit after a space or a slash, or alone. So placed, it is no part of a key or of a layout's name.
_UNIT = re.compile(r"(?:^|(?<=[\d,] )|(?<=million )|(?<=/))(?:c?m[23]|degC)\b")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["with_powers"] = lambda text: _UNIT.sub(lambda found: typeset(found[0]), text)
    environment.filters["prose"] = pass_context(lambda context, text: context["wording"].prose(text))
    environment.filters["first_cell"] = pass_context(lambda context, text: context["wording"].cell(text))
    return environment


def render(template: str, **values: Any) -> Markup:
    """A file of the folder `templates`, filled in. Another template takes the result as it is."""
    return Markup(_environment().get_template(f"{template}.jinja").render(values))
