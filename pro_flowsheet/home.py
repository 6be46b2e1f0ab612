"""Let IDAES be imported where the home folder is missing or read-only, as in many containers and batch jobs.

IDAES makes its data folder when it is imported, and raises if it cannot. This package keeps nothing there. Pyomo only
reads its own folder, and matplotlib turns to a temporary one by itself.
"""

import atexit
import os
import shutil
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

_VARIABLE = "IDAES_DATA"
_SUBFOLDERS = ("bin", "testing")


def provide_idaes_folder() -> None:
    """Point IDAES to a temporary folder if it cannot use its own. This must come before it is imported."""
    if "idaes" in sys.modules:
        return
    try:
        _make(_idaes_folder())
    except (KeyError, OSError) as error:
        if _VARIABLE in os.environ:
            warnings.warn(f"{_VARIABLE} cannot be used ({error}), so IDAES gets a temporary folder.", stacklevel=1)
        with suppress(OSError):  # with nowhere at all to write, whatever does not need IDAES still works
            # IDAES puts the folder's `bin` on the PATH, so it must be private, with a name that no one can guess.
            os.environ[_VARIABLE] = folder = tempfile.mkdtemp(prefix="idaes-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)


def _idaes_folder() -> str:
    """Where IDAES will look. Raises `KeyError`, as IDAES does, if the environment names no home."""
    if _VARIABLE in os.environ:
        return os.environ[_VARIABLE]
    home, name = ("LOCALAPPDATA", "idaes") if os.name == "nt" else ("HOME", ".idaes")
    return str(Path(os.environ[home], name))


def _make(folder: str) -> None:
    if not os.path.split(folder)[0]:  # as from an empty HOME; IDAES fails on a bare name
        raise FileNotFoundError(f"{folder!r} is not a full path")
    for name in ("", *_SUBFOLDERS):
        Path(folder, name).mkdir(exist_ok=True)
