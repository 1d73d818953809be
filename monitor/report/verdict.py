"""What a finding is, and the one verdict that follows from all of them."""

from enum import Enum, auto
from typing import Literal, NamedTuple

from monitor.records import SEVERITIES, Severity

Level = Severity | Literal["unknown", "good"]
LEVELS: tuple[Level, ...] = (*SEVERITIES, "unknown", "good")
STAYED_COOL = "The oil stayed within its temperature limit"
MAX_NAMED_ALARMS = 3


class Doubt(Enum):
    """How a finding limits a verdict that would otherwise be good."""

    NO_VERDICT = auto()
    PARTLY_WATCHED = auto()  # an alarm that the gearbox should have could not be judged
    STILL_OPEN = auto()  # an alarm was on its way when the log ended
    TOO_COOL = auto()  # the oil's readings may be lower than the truth
    PART_MISSING = auto()  # the log has no load, or lacks much of its period


class Finding(NamedTuple):
    level: Level
    title: str
    text: str
    doubt: Doubt | None = None


# The gravest first.
_DOUBTFUL_TITLES = {
    Doubt.NO_VERDICT: "The log does not allow a verdict",
    Doubt.PARTLY_WATCHED: "The gearbox was only partly watched",
    Doubt.STILL_OPEN: "The log ends too early for a verdict",
}


def verdict(found: list[Finding]) -> Finding:
    """`found` has the gravest finding first."""

    def titles(*levels: str) -> list[str]:
        return [f"{each.title}." for each in found if each.level in levels]

    level, doubts = found[0].level, {each.doubt for each in found}
    cool = [f"{each.title}." for each in found if each.title == STAYED_COOL]
    # Without a usable oil temperature, a warning that only doubts the readings adds no verdict.
    urgent = [each for each in found if each.level in ("critical", "warning")]
    if urgent and not (Doubt.NO_VERDICT in doubts and all(each.doubt for each in urgent)):
        title = "Action is needed" if level == "critical" else "Attention is needed"
        alarms = titles(*SEVERITIES)
        if len(alarms) > MAX_NAMED_ALARMS:
            alarms[MAX_NAMED_ALARMS:] = ["See below for more."]
        partly = [f"{each.title}." for each in found if each.doubt is Doubt.PARTLY_WATCHED]
        return Finding(level, title, " ".join(alarms + partly + cool))
    reservations = titles(*SEVERITIES, "unknown")
    for doubt, title in _DOUBTFUL_TITLES.items():
        if doubt in doubts:
            return Finding("unknown", title, " ".join(reservations))
    text = " ".join(cool + reservations)
    if level == "advisory":
        return Finding(level, "No urgent problem", text)
    if Doubt.PART_MISSING in doubts:
        return Finding("unknown", "No problem was found in what could be judged", text)
    return Finding("good", "No problem was found", text)
