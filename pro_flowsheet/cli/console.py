"""Standard output and error that cannot stop a command, whether they are closed, full or short of characters."""

import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO

from pro_flowsheet.errors import InputError

#: Signs of units and prose that have no plain letter inside them.
_SPELT_OUT = {"°": "deg", "\N{GREEK SMALL LETTER MU}": "u", "·": "*", "\N{EN DASH}": "-", "\N{EM DASH}": "-"}
#: What a write gives once the reader has left, as `head` does. Windows calls that an invalid argument.
_READER_LEFT = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class TolerantStream(io.TextIOBase):
    """Passes text on in the characters that a stream has, and drops it once the stream has failed."""

    def __init__(self, stream: TextIO | None) -> None:
        # Python gives None for a stream that was closed before it started.
        self._stream = stream or io.StringIO()
        #: Why text was lost that someone wanted.
        self.failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding or "utf-8"

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # click tells a text stream from a binary one by this error
            raise TypeError(f"write() takes text, not {type(text).__name__}")
        with self._surviving():
            self._stream.write(_legible(text, self.encoding))
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            self._stream.flush()

    def close(self) -> None:
        """Leave the stream open, as it is only borrowed."""

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _READER_LEFT:
                self.failure = error
            # Python flushes the stream again as it exits, and would complain of what is left in its buffer.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def tolerant_console() -> Iterator[None]:
    """Make standard output and error tolerant. Output that was lost, as on a full disk, is reported at the end."""
    output, errors = TolerantStream(sys.stdout), TolerantStream(sys.stderr)
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield
        finally:
            output.flush()
            if output.failure:
                errors.write(f"Error: standard output cannot be written: {output.failure.strerror}.\n")
            errors.flush()
            if output.failure:
                sys.exit(InputError.exit_status)


def _legible(text: str, encoding: str) -> str:
    """The text with a stand-in for each character that the encoding lacks: García becomes Garcia, and m³ m3."""
    if _can_encode(text, encoding):
        return text
    return "".join(sign if _can_encode(sign, encoding) else _stand_in(sign) for sign in text)


def _can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(sign: str) -> str:
    parts = (part for part in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(part))
    return "".join(part if part.isascii() else _SPELT_OUT.get(part, "?") for part in parts)
