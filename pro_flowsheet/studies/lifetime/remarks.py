"""What a user should know about a plant's life."""

from collections.abc import Iterable, Iterator

from pro_flowsheet.notes import Kind, Note, Side, notes_in, warning
from pro_flowsheet.plant.case.ratings import rating_measure
from pro_flowsheet.studies.lifetime.history import History, Spell
from pro_flowsheet.studies.lifetime.response import State, described

#: Warnings that suppose a whole life at one operating point, or that the case itself has given already.
_OF_ONE_POINT = ("does_not_pay", "capital_recovery_disagrees")


def extreme_notes(history: History) -> list[Note]:
    """The plant's own notes where it runs at its cleanest and at its most fouled, in each season. Each is given once.

    Of a limit that is broken, it is the worst.
    """
    states: dict[int, list[State]] = {}
    for spell in (spell for spell in history.spells if spell.status == "ok"):
        states.setdefault(spell.states[0].season, []).extend(spell.states)
    found: dict[object, Note] = {}
    for own in states.values():
        ends = (pick(own, key=lambda state: (sum(state.loads), state.age)) for pick in (min, max))
        for state in list(ends)[: 1 + history.response.fouls]:
            period = history.response.solved(state)
            for note in notes_in(period.summary) if period.status == "ok" else ():
                is_kept = is_binding_rating(note) if note.kind is Kind.ACTIVE_BOUND else note.code not in _OF_ONE_POINT
                if is_kept and (note.subject not in found or _is_worse(note, found[note.subject])):
                    found[note.subject] = note
    return list(found.values())


def is_binding_rating(note: Note) -> bool:
    """Whether a note says that a machine's size holds the plant back."""
    return note.kind is Kind.ACTIVE_BOUND and bool(rating_measure(note.key or ""))


def rating_warnings(history: History, extremes: Iterable[Note]) -> Iterator[Note]:
    """A warning if a rating that the case did not give holds the plant back, or may be what stops it."""
    taken = {key for key in history.response.case.numbers if rating_measure(key) and key not in history.case.numbers}
    binding = sorted(taken.intersection(note.key for note in extremes if is_binding_rating(note)))
    if binding and history.response.fouls:
        yield warning("held_back_by_ratings", key=binding[0], keys=", ".join(binding))
    if taken and any(spell.stop and spell.stop.code == "no_point_meets_the_limits" for spell in history.spells):
        yield warning("ratings_without_margin", key="ratings")


def _is_worse(note: Note, other: Note) -> bool:
    if note.kind is not Kind.VIOLATION or note.value is None or other.value is None:
        return False
    return note.value > other.value if note.side is Side.UPPER else note.value < other.value


def stops_of(history: History) -> Iterator[tuple[Spell, bool]]:
    """Each spell in which the plant stands still, and whether it would run then with new membranes."""
    for spell in (spell for spell in history.spells if spell.stop):
        new = spell.states[0]._replace(loads=[0.0] * history.case.stage_count, age=0.0)
        yield spell, history.response.at(new).stop is None


def life_warnings(history: History) -> Iterator[Note]:
    """Of membranes that never foul or are never renewed, and of the times at which the plant stands still."""
    response, names = history.response, history.response.seasons.names
    if not response.fouls:
        yield warning("clean_membranes", key="fouling")
    elif history.finance.membrane_life is None:
        yield warning("never_renewed", key="costs.membrane_life_years")
    groups: dict[tuple[bool, str], list[Spell]] = {}
    for spell, by_fouling in stops_of(history):
        assert spell.stop is not None
        groups.setdefault((by_fouling, spell.stop.code), []).append(spell)
    for (by_fouling, _), spells in groups.items():
        first, years = spells[0], sum(spell.end - spell.start for spell in spells)
        assert first.stop is not None
        seasons = list(dict.fromkeys(names[spell.states[0].season] for spell in spells))
        place = f" in period {seasons[0]}" if seasons[0] else ""
        more = f" and {len(seasons) - 1} more" if len(seasons) > 1 else ""
        fields = {"value": first.start, "share": years / history.finance.years, "cause": first.stop.cause}
        if by_fouling:
            yield warning("stopped_by_fouling", key="fouling", place=place, state=described(first.states[0]), **fields)
        else:
            yield warning("stopped_when_clean", place=place + more, **fields)
