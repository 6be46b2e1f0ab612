"""Keep every command from writing over a file that it reads."""

from functools import wraps
from itertools import product
from pathlib import Path
from typing import Any

import click

from pro_flowsheet.cli.options import outputs_of
from pro_flowsheet.errors import InputError
from pro_flowsheet.files import is_same_file

#: The parameters that may name a file to read, in any command.
INPUT_PARAMETERS = ("source", "table", "periods", "measured", "columns")


def sparing_inputs(command: click.Command) -> click.Command:
    """The command, which now refuses to start if one of its outputs is one of its inputs."""
    run = command.callback
    assert run is not None

    @wraps(run)
    def checked(**arguments: Any) -> Any:
        _check_outputs(click.get_current_context())
        return run(**arguments)

    command.callback = checked
    return command


def contents_of(path: Path) -> bytes:
    """What an output would replace, which is nothing if there is no such file."""
    try:
        return path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def _check_outputs(context: click.Context) -> None:
    for parameter in context.command.params:
        given = context.params[parameter.name] if parameter.name in INPUT_PARAMETERS else None
        for (path, flag), one in product(outputs_of(context).items(), given if isinstance(given, tuple) else [given]):
            if one and is_same_file(path, one):
                name = parameter.opts[0] if isinstance(parameter, click.Option) else parameter.human_readable_name
                raise InputError(
                    f"{flag}: {one} is also the file of {name.strip('[]')}, and would be lost. Give another name."
                )
