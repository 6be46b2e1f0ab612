"""The commands that help to write a case: new and list."""

from pathlib import Path
from typing import Any

import click

from pro_flowsheet.cli import options
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import write_text

_KINDS = ("cases", "configurations", "objectives", "solutions", "membranes", "elements", "ro_elements", "waters")
#: These are long, and so are listed only when they are asked for.
_REFERENCES = ("keys", "metrics")


@click.command()
@click.argument("path", metavar="[FILE]", type=click.Path(path_type=Path), default="case.toml")
@click.option(
    "--from", "name", default="river_sea", show_default=True, metavar="CASE", help="The bundled case to copy."
)
def new(path: Path, name: str) -> None:
    """Write a commented case file to start from."""
    from pro_flowsheet.plant.case.loading import bundled_text

    if path.is_file():
        raise InputError(f"{path}: already exists; give another name.")
    write_text(path, bundled_text(name))
    click.echo(f"Wrote {path}. Edit it, then run: pro-flowsheet optimize {path}")


@click.command("list")
@click.argument("kinds", nargs=-1, type=click.Choice(_KINDS + _REFERENCES, case_sensitive=False))
@options.json_option
def list_choices(kinds: tuple[str, ...], as_json: bool) -> None:
    """List the bundled cases, membranes, elements and waters, and the other names that a case can use.

    `list keys` explains every key of a case, with its default, and `list metrics` every metric of a result.
    """
    listed = {kind: _described(kind) for kind in kinds or _KINDS}
    if as_json:
        options.print_json(listed)
        return
    formatter = click.HelpFormatter(max_width=110)
    for kind, entries in listed.items():
        with formatter.section(kind.capitalize().replace("Ro_", "RO ")):
            formatter.write_dl(list(entries.items()) or [("none", "")])
    click.echo(formatter.getvalue(), nl=False)


def _described(kind: str) -> dict[str, str]:
    import tomllib

    from pro_flowsheet.model.properties import SOLUTIONS
    from pro_flowsheet.plant.case.catalogue import catalogue
    from pro_flowsheet.plant.case.choices import CONFIGURATIONS
    from pro_flowsheet.plant.case.loading import bundled_cases, bundled_text
    from pro_flowsheet.plant.case.meanings import MEANINGS
    from pro_flowsheet.plant.case.metrics import METRICS, OBJECTIVES

    if kind == "keys":
        return _keys_in_words()
    if kind == "metrics":
        return {one.key: f"{one.label}. {MEANINGS.get(one.name, '')}".rstrip() for one in METRICS.values()}
    if kind == "cases":
        return {name: tomllib.loads(bundled_text(name))["title"] for name in bundled_cases()}
    if kind == "configurations":
        return {name: layout.description for name, layout in CONFIGURATIONS.items()}
    if kind == "objectives":
        goals = (METRICS[name] for name in OBJECTIVES)
        return {
            one.name: f"{'most' if one.maximize else 'least'} {one.label.lower()}, {one.unit}".rstrip(", ")
            for one in goals
        }
    if kind == "solutions":
        return {name: (model.__doc__ or "").strip().split("\n")[0] for name, model in SOLUTIONS.items()}
    return {name: _entry_in_words(entry) for name, entry in catalogue(kind).items()}


def _keys_in_words() -> dict[str, str]:
    from pro_flowsheet.plant.case.reference import described_tables

    found = {}
    for table in described_tables():
        if table.name:
            found[f"[{table.name}]"] = table.meaning
        for key in table.keys:
            default = "Required." if key.default == "required" else key.default and f"Default: {key.default}."
            sentences = (key.meaning, key.accepts and f"Takes {key.accepts}.", default)
            found[f"{table.name}.{key.name}".lstrip(".")] = " ".join(filter(None, sentences))
    return found


def _entry_in_words(entry: dict[str, Any]) -> str:
    sentences = [entry["description"]]
    if membrane := entry.get("membrane"):
        sentences.append("A {water_permeability}, B {salt_permeability}, S {structural_parameter}.".format(**membrane))
        if tested := membrane.get("tested_pressure"):
            sentences.append(f"Tested up to {tested[1]}.")
    return " ".join([*sentences, f"Source: {entry['source']}"])
