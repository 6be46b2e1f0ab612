"""What a page of the manual runs, and what it says that this prints.

A `sh` or `python` block is run, and a block under `<!-- NAME.csv -->`, or that begins with `# NAME.toml`, is saved.
A `text` block is output of the last block that ran, with "..." for what it leaves out. If it begins with
`$ pro-flowsheet`, it is output of that command, which may fail. If it holds commands or TOML, it is only shown.

A comment on the line above a paragraph or a table names the figures in it that the last block printed:

    <!-- printed -->                     every figure with a decimal point
    <!-- printed except 0.5 14.3 -->     all of those but these
    <!-- printed: 3.8 42 -->             only these
    <!-- printed by brine_train.py -->   likewise, of a script in flowsheets/
"""

import re
import shlex
from dataclasses import dataclass
from decimal import Decimal

PART = re.compile(
    r"(?:<!-- (?P<file>\S+\.\w+) -->\n+)?^```(?P<language>\w+)\n(?P<code>.*?)^```"
    r"|<!-- printed(?: by (?P<script>\S+?\.py))?(?:(?P<how>:| except) (?P<listed>[^>]*?))? -->"
    r"\n(?P<passage>.*?)(?=\n\n|\Z)",
    re.MULTILINE | re.DOTALL,
)
#: A sign counts only where it cannot be a hyphen, and the digits of a name or a unit, as in m3, are no number.
NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e[-+]?\d+)?")
NOT_OUTPUT = re.compile(r"(pro-flowsheet|python|pytest|pip|dask) |\[[\w.]+\]\n")
END_OF_STEP = "-- end of a step --"


@dataclass(frozen=True)
class Claim:
    """A passage that quotes what a script prints, or else what one of the page's steps does."""

    source: str | int
    passage: str
    #: None where the whole passage is output.
    figures: tuple[str, ...] | None = None

    def faults(self, output):
        if self.figures is None:
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in self.passage.split("..."))
            return [] if re.search(pattern, " ".join(output.split())) else [f"Not printed:\n{self.passage}"]
        printed = [Decimal(number.replace(",", "")) for number in NUMBER.findall(output)]
        quoted = NUMBER.findall(self.passage)
        faults = [f"{one} is not in the passage" for one in self.figures if one not in quoted]
        faults += [f"{one} is not printed" for one in self.figures if not any(rounds_to(n, one) for n in printed)]
        return [f"{fault}: {self.passage[:60]}..." for fault in (faults if self.figures else ["No figures"])]


def rounds_to(number, figure):
    """Whether a number is a figure, to the figure's last digit; 6,800 has two. Without a sign it may be negative."""
    quoted = Decimal(figure.replace(",", ""))
    last_digit = quoted.as_tuple().exponent
    if "." not in figure:  # its last zeros are rounding, but it has at least two digits
        last_digit = max(0, min(quoted.normalize().as_tuple().exponent, quoted.adjusted() - 1))
    signed = number if figure[0] in "+-" else abs(number)
    return abs(signed - quoted) <= Decimal(5).scaleb(last_digit - 1)


def command(line, may_fail=False):
    """The Python that runs a line of the shell, if that calls the product."""
    if not (found := re.search(r"(?:^|&& )pro-flowsheet (.*)", line)):
        return ""
    call = f"_main({shlex.split(found[1], comments=True)!r}"
    run = f"try: {call})\nexcept SystemExit: pass" if may_fail else f"assert not {call}, standalone_mode=False)"
    return f"from pro_flowsheet.cli import main as _main\n{run}\n"


def figures_of(part):
    listed = (part["listed"] or "").split()
    if part["how"] == ":":
        return tuple(listed)
    prose = re.sub(r"`[^`]*`|\]\([^)]*\)", "", part["passage"])
    return tuple(one for one in NUMBER.findall(prose) if "." in one and one not in listed)


def read(text):
    """A page's steps in order, as Python, and its claims."""
    steps, claims, last_run = [], [], -1
    for part in PART.finditer(text):
        language, code = part["language"], part["code"]
        if language is None:
            claims.append(Claim(part["script"] or last_run, part["passage"], figures_of(part)))
            continue
        named = re.match(r"# (\S+\.toml)\n", code)
        if name := part["file"] or (named and named[1]):
            steps.append(f"open({name!r}, 'w', encoding='utf-8').write({code!r})")
        elif language in ("python", "sh"):
            lines = code.replace("\\\n", " ").splitlines()
            if step := code if language == "python" else "".join(map(command, lines)):
                last_run = len(steps)
                steps.append(step)
        elif language == "text" and code.startswith("$ "):
            line, _, output = code.replace("\\\n", " ")[2:].partition("\n")
            claims.append(Claim(len(steps), output))
            steps.append(command(line, may_fail=True))
        elif language == "text" and not NOT_OUTPUT.match(code):
            claims.append(Claim(last_run, code))
    return steps, claims


def program(steps):
    """The steps as one script, in whose output `END_OF_STEP` parts them."""
    return "".join(f"{step}\nprint({END_OF_STEP!r}, flush=True)\n" for step in steps)
