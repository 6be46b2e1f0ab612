"""Write output files so that a failure never leaves half of one, or destroys the old one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pro_flowsheet.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse a place that cannot take a file, before any work is spent on what goes in it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder {target.parent} cannot be written to.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which takes the place of `path` once it is written."""
    target = check_writable(path).resolve()
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.tmp{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write a UTF-8 file atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
