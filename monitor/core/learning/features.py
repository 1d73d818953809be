"""The last hours of each gearbox, in terms that mean the same at any sample rate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.core.arrays import HOUR_S, Bools, Floats, fade, latest, previous
from monitor.core.learning.memory import Memory
from monitor.core.learning.ticks import Inputs, Ticks

LAGS_MIN = (5, 10, 20, 30, 40, 60)
USUAL_LOAD_MIN = 7 * 24 * 60
_KEPT_TICKS = 64  # ticks are at least a minute apart on average, so this covers the longest lag
_SAVED_S = np.arange(-3660, 1, 60, dtype=np.float64)  # the saved course, up to its last tick
_BREAK_S = 25 * 60  # the oil's course is not drawn across a longer silence
_GLITCH_K = 25.0  # nor across such a jump from one tick to the next
_COARSEST_K = 1.0  # a sharper bend in the course is real, not the sensor's
# The fading means that the models use, and their time constants in minutes.
MEANS = (
    *(("oil", minutes) for minutes in (10, 20, 60)),
    *(("ambient", minutes) for minutes in (20, 60, 240)),
    *(("power", minutes) for minutes in (10, 20, 60, 240)),
    *(("root_power", minutes) for minutes in (20, 60, 240)),
    *(("speed", minutes) for minutes in (20, 60, 240)),
    ("flow_rise", 20),
    ("running", 20),
    ("unrest", 60),
    ("jitter", 240),
    ("jitter_squared", 240),
    ("load", 60),
    ("load", USUAL_LOAD_MIN),
)
_MEAN_INDEX = {key: index for index, key in enumerate(MEANS)}
_MEAN_S = np.array([60.0 * minutes for _, minutes in MEANS])


@dataclass(frozen=True, slots=True)
class Course:
    """The oil's temperature at a block's ticks and the hour before them."""

    time_s: Floats
    oil_c: Floats
    unbroken_since_s: Floats  # +inf where the oil is unknown

    def at(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The temperature then, and since when its course was unbroken."""
        after = np.searchsorted(self.time_s[:-1], time_s).clip(1)
        span_s = self.time_s[after] - self.time_s[after - 1]
        back = np.minimum((self.time_s[after] - time_s) / span_s, 1)[..., None]
        oil_c = self.oil_c[after] * (1 - back) + self.oil_c[after - 1] * back
        return oil_c, self.unbroken_since_s[after]


@dataclass(frozen=True, slots=True)
class Features:
    """Per (tick, gearbox). An unknown input stands at its last value, or 0; see `complete`."""

    course: Course
    time_s: Floats  # per tick
    trains: Bools  # per tick
    unbroken_s: Floats  # for how long the oil has been followed; negative where it is unknown
    complete: Bools  # the oil is known, and so is every ambient and load signal that it ever had
    has_power: Bools
    oil_c: Floats
    power_kw: Floats
    speed: Floats  # rpm, or else 1 while running
    flow: Floats  # l/min, or else the flow switch
    stopped: Bools
    rises_k: Floats  # (tick, lag, gearbox): over each of LAGS_MIN, or as much of it as is known
    means: Floats  # (tick, mean, gearbox)

    def __getitem__(self, ticks: slice) -> Self:
        return type(self)(self.course, *(getattr(self, name)[ticks] for name in self.__slots__[1:]))

    def mean(self, name: str, minutes: int) -> Floats:
        return self.means[:, _MEAN_INDEX[name, minutes]]

    def rise_k(self, minutes: int) -> Floats:
        return self.rises_k[:, LAGS_MIN.index(minutes)]


class FeatureBuilder:
    """Turns ticks into `Features`."""

    def __init__(self, setup: Floats) -> None:
        gearboxes = len(setup)
        self.memory = Memory("recent1", setup)
        self._held = self.memory.array("held", len(Inputs._fields), blank=np.nan)
        self._means = self.memory.array("means", len(MEANS))
        self._weights = self.memory.array("weights", len(MEANS))
        self.course_memory = Memory("course1", setup)
        self._saved_c = self.course_memory.array("oil_c", len(_SAVED_S), blank=np.nan)
        self._step_k, self._bend_k = np.zeros((2, gearboxes))
        self._resume_course()

    def build(self, ticks: Ticks) -> Features:
        if self._course.time_s[-1] <= 0:
            self._resume_course()
        measured = ticks.means.swapaxes(0, 1)
        held = latest(self._held.T, measured, np.isfinite(measured))
        self._held[:] = held[-1].T
        known = Inputs(*np.isfinite(ticks.means))
        ever_known = Inputs(*np.isfinite(held).swapaxes(0, 1))
        last = Inputs(*np.where(np.isfinite(held), held, 0).swapaxes(0, 1))
        oil_c, ambient_c, flow = last.oil_c, last.ambient_c, last.flow
        stopped = known.running & (last.running == 0)
        running = np.where(ever_known.running, last.running, 1)
        power_kw = last.power_kw * (known.power_kw | ~stopped)
        speed = np.where(ever_known.speed, last.speed * (known.speed | ~stopped), running)
        load = np.where(ever_known.power_kw, power_kw, speed)
        complete = (
            known.oil_c
            & (known.ambient_c == ever_known.ambient_c)
            & (known.power_kw == ever_known.power_kw)
            & (known.speed == ever_known.speed)
        )

        step_s = ticks.time_s - previous(self._course.time_s[-1], ticks.time_s)
        step_k = oil_c - previous(self._course.oil_c[-1], oil_c)
        since_s = self._follow_oil(ticks, known.oil_c, step_k)
        course = self._extend(ticks.time_s, oil_c, since_s)
        unbroken_s = ticks.time_s[:, None] - since_s
        rises_k = _rises_k(course, ticks.time_s, oil_c, unbroken_s)
        saved_c, _ = course.at(ticks.time_s[-1] + _SAVED_S)
        self._saved_c[:] = np.where(-_SAVED_S[:, None] <= unbroken_s[-1], saved_c, np.nan).T

        jitter_k = self._jitter_k(step_k * (unbroken_s > 0))
        inputs = {
            "oil": oil_c,
            "ambient": ambient_c,
            "power": power_kw,
            "root_power": np.sqrt(power_kw),
            "speed": speed,
            "flow_rise": flow * (oil_c - ambient_c),
            "running": running,
            "unrest": np.abs(rises_k[:, LAGS_MIN.index(10)]),
            "jitter": jitter_k,
            "jitter_squared": jitter_k**2,
            "load": load,
        }
        values = np.stack([inputs[name] for name, _ in MEANS], axis=1)
        return Features(
            course,
            ticks.time_s,
            ticks.trains,
            unbroken_s,
            complete=complete,
            has_power=ever_known.power_kw,
            oil_c=oil_c,
            power_kw=power_kw,
            speed=speed,
            flow=flow,
            stopped=stopped,
            rises_k=rises_k,
            means=self._fading_means(values, step_s, ever_known.oil_c),
        )

    def _resume_course(self) -> None:
        """From where it was saved, so that a restart does not hide a rise that is under way."""
        known = np.isfinite(self._saved_c.T)
        self._oil_seen_s: Floats = np.where(known[-1], 0.0, -np.inf)
        self._unbroken_since_s: Floats = _SAVED_S[np.argmax(known, axis=0)]
        since_s = np.where(known, self._unbroken_since_s, np.inf)
        self._course = Course(_SAVED_S, np.nan_to_num(self._saved_c.T), since_s)

    def _follow_oil(self, ticks: Ticks, known: Bools, step_k: Floats) -> Floats:
        """Since when the oil's course is unbroken."""
        time_s = np.broadcast_to(ticks.time_s[:, None], known.shape)
        seen_s = latest(self._oil_seen_s, time_s, known)
        seen_before_s = previous(self._oil_seen_s, seen_s)
        tick_before_s = previous(self._course.time_s[-1], ticks.time_s)[:, None]
        missed = ticks.gap[:, None] | (seen_before_s < tick_before_s)
        broken = (missed & (time_s - seen_before_s > _BREAK_S)) | (np.abs(step_k) > _GLITCH_K)
        since_s = latest(self._unbroken_since_s, time_s, known & broken)
        self._oil_seen_s, self._unbroken_since_s = seen_s[-1], since_s[-1]
        return np.where(known, since_s, np.inf)

    def _jitter_k(self, step_k: Floats) -> Floats:
        """How far the course zigzags, which a sensor does and oil does not."""
        bend_k = step_k - previous(self._step_k, step_k)
        before_k = previous(self._bend_k, bend_k)
        self._step_k, self._bend_k = step_k[-1], bend_k[-1]
        zigzag_k: Floats = np.minimum(np.abs(bend_k), -np.sign(bend_k) * before_k)
        return zigzag_k.clip(0, _COARSEST_K)

    def _extend(self, time_s: Floats, oil_c: Floats, since_s: Floats) -> Course:
        old = self._course
        self._course = Course(
            np.concatenate([old.time_s[-_KEPT_TICKS:], time_s]),
            np.concatenate([old.oil_c[-_KEPT_TICKS:], oil_c]),
            np.concatenate([old.unbroken_since_s[-_KEPT_TICKS:], since_s]),
        )
        return self._course

    def _fading_means(self, values: Floats, step_s: Floats, started: Bools) -> Floats:
        # Dividing by the faded weight spares a young mean the pull of its starting value.
        kept = np.exp(-np.minimum(step_s[:, None], 4 * HOUR_S) / _MEAN_S)[..., None]
        weight = (1 - kept) * started[:, None]
        totals = fade(self._means.T, kept, weight * values)
        weights = fade(self._weights.T, kept, weight)
        self._means[:], self._weights[:] = totals[-1].T, weights[-1].T
        return totals / np.maximum(weights, 1e-30)


def _rises_k(course: Course, time_s: Floats, oil_c: Floats, unbroken_s: Floats) -> Floats:
    lags_s = 60.0 * np.array(LAGS_MIN)
    earlier_c, _ = course.at(time_s[:, None] - lags_s)
    rises_k = oil_c[:, None] - earlier_c
    covered = unbroken_s[:, None] >= lags_s[:, None]
    filled: Floats = latest(np.zeros_like(oil_c), rises_k.swapaxes(0, 1), covered.swapaxes(0, 1))
    return filled.swapaxes(0, 1)
