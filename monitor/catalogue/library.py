"""Finds a model by its nameplate. A packaged catalogue is read only when the search reaches it."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from monitor.catalogue.format import Catalogue, Model, begins_with, compact
from monitor.errors import UserError
from monitor.settings.load import validate
from monitor.textfile import read_toml

PACKAGED = Path(__file__).parent / "data"
_NUMBER = r"(\d+(?:[.,]\d+)?)"
# i=20, i 20, 1/20 or i = 1:20
_MARKED_RATIO = re.compile(rf"(?:\bI\s*[=:]?\s*(?:1\s*[/:])?|(?<![\w.,/])1\s*[/:])\s*{_NUMBER}")
# An IEC frame size with its poles, such as 132M4, which is no mounting position M4.
_MOTOR = re.compile(r"(?<![\d.,])(?:56|63|71|80|90|100|112|132|160|180|200|225|250|280|315)M\d")


class ForeignModelError(UserError):
    """The nameplate is not even like any that is known."""


@dataclass(frozen=True, slots=True)
class Match:
    """What a nameplate says."""

    catalogue: Catalogue
    model: Model
    name: str  # the model's, with the prefix that was typed
    version: str | None = None
    ratio: float | None = None
    codes: tuple[str, ...] = ()  # further words, such as options and the mounting position


def _read(path: Path) -> dict[str, Match]:
    """Every spelling of every model, by its compact form."""
    catalogue = validate(Catalogue, read_toml(path), str(path))
    index: dict[str, Match] = {}
    for model in catalogue.model:
        names = [
            other + model.name.removeprefix(prefix)
            for prefix, others in catalogue.nameplate.prefixes.items()
            if model.name.startswith(prefix)
            for other in others
        ]
        index |= {compact(name): Match(catalogue, model, name) for name in [*names, model.name]}
    return index


class Library:
    """A user's files go before the packaged ones, so they can also replace a model."""

    def __init__(self, files: Sequence[Path] = ()) -> None:
        self._indexes = [_read(path) for path in files]
        self._unread = sorted(PACKAGED.glob("*.toml"), key=lambda path: -path.stat().st_size)

    def _each_index(self) -> Iterator[dict[str, Match]]:
        yield from self._indexes
        while self._unread:
            self._indexes.append(_read(self._unread.pop()))
            yield self._indexes[-1]

    def search(self, text: str = "") -> list[Match]:
        """The models whose name, in any spelling, or whose catalogue's name holds the text."""
        wanted = _folded(text)
        found: dict[str, Match] = {}
        for index in self._each_index():
            for key, match in index.items():
                if wanted in key or wanted in _folded(match.catalogue.name + match.name):
                    found.setdefault(match.model.name, index[compact(match.model.name)])
        return list(found.values())

    def find(self, nameplate: str) -> Match:
        text = unicodedata.normalize("NFKC", nameplate).upper().replace("_", " ")
        # The maker's name may come first.
        starts = [word.start() for word in re.finditer(r"\w+", text)][:4]
        for start in starts:
            for index in self._each_index():
                for end in range(len(text), start, -1):
                    splits_number = end < len(text) and text[end - 1 : end + 1].isdigit()
                    match = index.get(compact(text[start:end]))
                    if match and text[end - 1].isalnum() and not splits_number:
                        return _with_tail(match, text[end:])
        if near_miss := self._near_miss(compact(text)):
            raise UserError(f'no model "{nameplate}". {near_miss}')
        raise ForeignModelError(
            f'no model "{nameplate}". `gearmon rating --list` shows the known ones. For another '
            "maker's, leave the model out and enter its figures, or write a catalogue file."
        )

    def _near_miss(self, typed: str) -> str | None:
        matches = {key: match for index in self._each_index() for key, match in index.items()}
        families: dict[str, list[str]] = {}
        for match in matches.values():
            family, _, member = match.name.rpartition(" ")
            if re.search(r"\d", family) and begins_with(typed, compact(family)):
                families.setdefault(family, []).append(member)
        for family, members in families.items():
            span = f"{members[0]} to {members[-1]}" if len(members) > 2 else " or ".join(members)
            return f"{family} comes as {span}."
        close = [key for key in matches if len(typed) > 2 and key.startswith(typed)][:5]
        if not close:
            likeness = {
                # A full code is longer than its model's name.
                key: max(_likeness(key, typed), _likeness(key, typed[: len(key)]) - 0.05)
                for key in matches
            }
            ranked = sorted(matches, key=lambda key: -likeness[key])
            close = [key for key in ranked[:5] if likeness[key] >= 0.66]
        if not close:
            return None
        names = " or ".join(f'"{matches[key].name}"' for key in close)
        return f"Did you mean {names}? For another maker's, leave the model out."


def _likeness(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one, other).ratio()


def _folded(text: str) -> str:
    return compact(unicodedata.normalize("NFKD", text.upper()))


def _with_tail(match: Match, tail: str) -> Match:
    """Adds what follows the model's name."""
    form = match.catalogue.nameplate
    versions = "|".join(map(re.escape, " ".join(form.versions).upper().split()))
    version = None
    # One more letter makes a variant that the oil tables do not list, such as SDF beside SD.
    pattern = rf"([\W\d]*)((?:{versions})[A-HJ-Z]?)(?![A-HJ-Z])"  # the ratio may come first
    if versions and (found := re.match(pattern, tail)):
        version, tail = found[2], f"{found[1].strip(' .,')} {tail[found.end() :]}"
    ratio = _MARKED_RATIO.search(tail)
    if ratio is None and form.ratio_follows:
        ratio = re.match(rf"[^\w.,]*{_NUMBER}", tail)
    return Match(
        match.catalogue,
        match.model,
        match.name,
        version,
        float(ratio[1].replace(",", ".")) or None if ratio else None,
        tuple(map(compact, re.findall(r"[A-Z]+\d+(?:-[A-Z]\b)?", _MOTOR.sub(" ", tail)))),
    )
