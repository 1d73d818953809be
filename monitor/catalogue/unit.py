"""One gearbox in its catalogue: its row and its mounting position."""

from dataclasses import dataclass
from typing import TypeVar

from monitor.catalogue.format import Catalogue, Model, Ratings, Row, begins_with, compact
from monitor.catalogue.library import Library, Match
from monitor.errors import UserError
from monitor.settings.unit import UnitSettings

RATIO_TOLERANCE = 0.01
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Unit:
    match: Match
    ratio: float | None
    rows: tuple[Ratings, ...]  # all that it may be; the safest figure of each kind counts
    positions: tuple[str, ...]  # all that it may be mounted in
    notes: tuple[str, ...]

    @property
    def catalogue(self) -> Catalogue:
        return self.match.catalogue

    def by_position(self, table: dict[str, Value]) -> list[Value]:
        """The entries of a table by mounting position that may be this unit's."""
        entries = [(compact(name), value) for key, value in table.items() for name in key.split()]
        found = []
        for own in map(compact, self.positions):
            found += [value for name, value in entries if name == own] or [
                value for name, value in entries if begins_with(own, name) or begins_with(name, own)
            ]
        return found


def locate(settings: UnitSettings, library: Library) -> Unit:
    """A gearbox without a model gets an empty catalogue, whose name is empty too."""
    if settings.model and settings.model.strip():
        match = library.find(settings.model)
    else:
        model = Model(name="this gearbox")
        match = Match(Catalogue.model_construct(format=1, name="", model=(model,)), model, "")
    notes = [match.model.note]
    ratio, rows = _choose_rows(match, settings, notes)
    shared = {key: value for key, value in match.model if key in Ratings.model_fields}
    merged = tuple(
        row.model_copy(update={key: shared[key] for key in shared.keys() - row.model_fields_set})
        for row in rows
    )
    positions = _positions(match, settings.mounting)
    return Unit(match, ratio, merged or (match.model,), positions, tuple(notes))


def _choose_rows(
    match: Match, settings: UnitSettings, notes: list[str]
) -> tuple[float | None, tuple[Row, ...]]:
    ratio = settings.ratio or match.ratio
    if ratio and match.ratio and abs(match.ratio / ratio - 1) > RATIO_TOLERANCE:
        raise UserError(f"the model says ratio {match.ratio:g}, but ratio is {ratio:g}. Fix one.")
    if ratio and match.model.ratio_range and not settings.special_ratio:
        low, high = match.model.ratio_range
        if not low * (1 - RATIO_TOLERANCE) <= ratio <= high * (1 + RATIO_TOLERANCE):
            notes.append(
                f"{match.name} is listed with ratios from {low:g} to {high:g}. Check that "
                f"{ratio:g} is on the nameplate: the output torque goes by it."
            )
    rows = match.model.rows
    if ratio and not settings.special_ratio and (found := _nearest(match.model, ratio)):
        listed, row = found
        if listed != ratio:
            notes.append(f"Ratio {ratio:g} is read as the catalogue's {listed:g}.")
        notes.append(row.note)
        return row.exact_ratio or listed, (row,)
    if not rows or match.catalogue.nameplate.other_ratios:
        return ratio, ()
    if ratio and not settings.special_ratio:
        raise UserError(f"{match.name} has no ratio {ratio:g}. {_ratio_remedy(match, ratio)}")
    cause = f"Ratio {ratio:g} is a special one" if ratio else "No ratio is given"
    notes.append(f"{cause}, so the safest row of {match.name} is used.")
    return ratio, rows


def _nearest(model: Model, ratio: float) -> tuple[float, Row] | None:
    listed = [(i, row) for row in model.rows for i in (*row.ratios, row.exact_ratio) if i]
    close = [(i, row) for i, row in listed if abs(ratio / i - 1) <= RATIO_TOLERANCE + 1e-12]
    return min(close, key=lambda entry: abs(entry[0] - ratio), default=None)


def _ratio_remedy(match: Match, ratio: float) -> str:
    listed = [i for row in match.model.rows for i in row.ratios]
    nearest = sorted(sorted(listed, key=lambda i: max(i / ratio, ratio / i))[:2])
    remedy = f"The nearest: {' and '.join(f'{i:g}' for i in nearest)}."
    for other in match.catalogue.model:
        if other.name[:-1] == match.model.name[:-1] and _nearest(other, ratio):
            remedy += f" {other.name} has it."
            break
    return f"{remedy} For a ratio made to order, set special_ratio = true."


def _positions(match: Match, typed: str | None) -> tuple[str, ...]:
    mounting = match.catalogue.mounting
    known = {compact(position): position for position in mounting.positions}
    if not known:
        return ()
    wanted = compact(typed or next((code for code in match.codes if code in known), ""))
    if wanted in known:
        return (known[wanted],)
    if wanted == "VERTICAL":
        return mounting.vertical or mounting.positions
    if wanted in ("", "HORIZONTAL"):
        return (mounting.default,) if mounting.default else mounting.positions
    if begun := tuple(name for key, name in known.items() if begins_with(key, wanted)):
        return begun
    raise UserError(
        f'{match.catalogue.name} has no mounting "{typed}". '
        f"Choose from: {', '.join(mounting.positions)}, horizontal, vertical."
    )
