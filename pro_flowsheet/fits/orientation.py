"""Tell which way the membrane faced in each bench run."""

import re

from pro_flowsheet.errors import InputError
from pro_flowsheet.names import find_name
from pro_flowsheet.sheets.headers import is_note, split_header
from pro_flowsheet.sheets.reading import Column, InputTable

FACING_DRAW, FACING_FEED, REVERSE_OSMOSIS = "active_layer_facing_draw", "active_layer_facing_feed", "RO"
_ORIENTATIONS = (FACING_DRAW, FACING_FEED, REVERSE_OSMOSIS)
_ALIASES = {
    **dict.fromkeys(("PRO", "AL-DS", "pressure retarded osmosis", "active layer facing draw solution"), FACING_DRAW),
    **dict.fromkeys(("FO", "AL-FS", "forward osmosis", "active layer facing feed solution"), FACING_FEED),
    "reverse osmosis": REVERSE_OSMOSIS,
}
_HEADERS = ("orientation", "membrane orientation", "mode", "operating mode", "operation mode", "test mode")
_SHOWN_LINES = 12


def orientation_of(cell: object) -> str | None:
    """The orientation that a cell names, as in `AL-DS`, `PRO mode` or `PRO (AL-DS)`, or None."""
    parts = re.split(r"[(),/]", re.sub(r"(?i)mode", "", str(cell)))
    named = {find_name(part, _ORIENTATIONS, _ALIASES) for part in parts if part.strip()}
    return named.pop() if len(named) == 1 else None


def check_orientation(table: InputTable) -> None:
    """Refuse runs in which the active layer is not said to face the draw, if any column says which way it faced."""
    for column in filter(_gives_orientation, table.columns):
        refused = [row for row, cell in enumerate(column.cells) if orientation_of(cell) != FACING_DRAW]
        if not refused:
            continue
        cell = column.cells[refused[0]]
        fault = (
            "is empty" if cell is None else f"{cell!r} {'cannot be fitted' if orientation_of(cell) else 'is not known'}"
        )
        lines = ", ".join(str(table.lines[row]) for row in refused[:_SHOWN_LINES])
        more = f" and {len(refused) - _SHOWN_LINES:,} more" if len(refused) > _SHOWN_LINES else ""
        raise InputError(
            f"{table.where(refused[0], column)}: {fault}. The fit takes only runs whose active layer faces the draw, "
            f"marked PRO, AL-DS or {FACING_DRAW}. Remove or correct line{'s' * (len(refused) > 1)} {lines}{more}. If "
            "the column means something else, start its header with 'note'."
        )


def _gives_orientation(column: Column) -> bool:
    """Whether its header says so, or a cell does under a header such as `test` or `type`."""
    if column.name or is_note(column.header):
        return False
    return bool(find_name(split_header(column.header)[0], _HEADERS)) or any(map(orientation_of, column.cells))
