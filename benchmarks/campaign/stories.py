"""A seed's story: a gearbox, a real trouble, and one or two faults that may hide it.

The monitor's own fault always comes at time 0, so that stories can share a monitor. Everything
else lies at random around it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from benchmarks.campaign.gearboxes import (
    LOADS,
    NM_PER_KW,
    Gearbox,
    Random,
    Table,
    in_short,
    pick,
    random_gearbox,
)
from benchmarks.campaign.rig import HISTORY_S
from monitor.core.load.motor import has_torque
from simulator.base import DAY_S, HOUR_S
from simulator.faults import Window

BEGINS_S, ENDS_S = -4 * HOUR_S, 6 * HOUR_S  # of the fine steps
FIRST_DAY_S = 2 * HOUR_S  # of coarse steps, where there is no history
TROUBLES = ("overload", "failed pump", "fouled cooler", "jam", "lost oil")
_SMALL_LIE_K = 10.0  # at the limit; loads and weather move healthy oil by as much
_DRIVE = {*LOADS, "speed_rpm", "running"}


class Outage(NamedTuple):
    name: str
    down_s: float
    memory_lost_s: float = 0.0


OUTAGES = (
    Outage("clean restart", 20),
    Outage("crash", 60, memory_lost_s=900),
    Outage("downtime", 1.5 * HOUR_S),
)


@dataclass
class Story:
    seed: int
    gearbox: Gearbox
    has_history: bool
    trouble: str
    outage: Outage | None
    trouble_s: float = 0.0
    max_input_nm: float = np.inf  # where it has a torque alarm
    befalls: Table = field(default_factory=dict)  # for the simulator's [[gearbox]]
    offline: list[tuple[Window, set[str]]] = field(default_factory=list)
    highest_c: float | None = None  # the end of the probe's range, if the monitor is told
    faults: list[str] = field(default_factory=list)
    # Why it may be beyond any monitor. Decided from the story alone, before it is run.
    excuses: list[str] = field(default_factory=list)

    @property
    def past_s(self) -> float:
        return (HISTORY_S if self.has_history else FIRST_DAY_S) - BEGINS_S

    def __str__(self) -> str:
        offline = [(window.model_dump(), sorted(names)) for window, names in self.offline]
        return (
            f"Story {self.seed}: {self.trouble} with {' and '.join(self.faults)}, "
            f"{'after two weeks' if self.has_history else 'on the first day'}\n{self.gearbox}\n"
            f"What befalls it: {in_short(self.befalls)}\nOffline: {in_short(offline)}\n"
            f"Believed unseeable: {'; '.join(self.excuses) or 'no'}"
        )


def story(seed: int) -> Story:
    random = np.random.default_rng([seed, 12])
    trouble = pick(random, TROUBLES)
    while True:
        cooled = trouble in ("failed pump", "fouled cooler") or None
        gearbox = random_gearbox(seed, random, cooled=cooled)
        spec = gearbox.spec()
        has_alarm = has_torque(spec) and spec.load.max_torque_nm
        if has_alarm or trouble != "jam":
            break
    outage = pick(random, OUTAGES) if random.random() < 0.3 else None
    told = Story(seed, gearbox, random.random() < 0.5, trouble, outage)
    if has_alarm:
        told.max_input_nm = spec.load.max_torque_nm / (spec.load.ratio * spec.load.efficiency)
    told.befalls = {"fault": []} | (_jam if trouble == "jam" else _heat)(told, random)
    told.faults += [outage.name] if outage else []
    count = 2 if random.random() < (0.85 if outage else 0.4) else 1
    while len(told.faults) < count:
        name = pick(random, list(_FAULTS))
        if name not in told.faults and _FAULTS[name](told, random, _when(told, random)):
            told.faults.append(name)
    return told


def _heat(told: Story, random: Random) -> Table:
    gearbox, told.trouble_s = told.gearbox, HOUR_S * random.uniform(-3, 0.5)
    event = {
        "overload": {
            "over": pick(random, (0, 600, HOUR_S)),
            "power_kw": gearbox.capacity_kw * random.uniform(1.15, 1.7) / gearbox.duty_share,
        },
        "failed pump": {"over": pick(random, (0, 600)), "pump_pct": 0},
        "fouled cooler": {
            "over": HOUR_S * random.uniform(0.5, 3),
            "cooler_pct": random.uniform(0, 15),
            "housing_pct": random.uniform(40, 80),
        },
        "lost oil": {"over": 60 * random.uniform(5, 90), "oil_pct": random.uniform(0, 30)},
    }[told.trouble]
    return {"event": [{"at": told.trouble_s} | event]}


def _jam(told: Story, random: Random) -> Table:
    told.trouble_s = HOUR_S * random.uniform(-1, 0.3)
    torque_nm = told.max_input_nm * random.uniform(1.05, 1.6)
    motor, signals = told.gearbox.settings["motor"], told.gearbox.signals
    motor["rated_power_kw"] = max(motor["rated_power_kw"], torque_nm / NM_PER_KW / 2.5)
    speed_rpm = pick(random, (0, random.uniform(15, 150)))
    shows = {"motor_torque_nm", "running"} if speed_rpm == 0 else {"motor_torque_nm"}
    if not signals & shows and (speed_rpm == 0 or "speed_rpm" not in signals):
        told.excuses.append("by its signals, the jam is a stop or a light load")
    jam = {"at": told.trouble_s, "lasts": 60 * random.uniform(5, 120), "over": random.uniform(0, 8)}
    return {"jam": [jam | {"torque_nm": torque_nm, "speed_rpm": speed_rpm}]}


def _when(told: Story, random: Random) -> Table:
    chance = random.random()
    if chance < 0.07:
        return {"at": -told.past_s}
    if chance < 0.25 and told.has_history:
        return {"at": -DAY_S * random.uniform(0.3, 3)}
    after_h = random.uniform(-1, 0.5 if told.trouble == "jam" else 2.5)
    when = {"at": told.trouble_s + HOUR_S * after_h}
    return when | ({"lasts": 60 * random.uniform(5, 120)} if random.random() < 0.2 else {})


def _spoil(told: Story, when: Table, kind: str, signal: str | None, **options: float) -> bool:
    """False if the gearbox has no such signal."""
    if signal and signal not in told.gearbox.signals:
        return False
    told.befalls["fault"].append(when | {"kind": kind, "signal": signal} | options)
    return True


def _reads_low(told: Story, when: Table, hidden_k: float) -> bool:
    """Notes why a probe that stays lively, and hides this much at the limit, may pass."""
    has_rating = "model" in told.gearbox.settings
    if told.trouble == "jam":
        return True
    if hidden_k < _SMALL_LIE_K:
        told.excuses.append(f"the probe hides less than {_SMALL_LIE_K:g} K")
    elif when["at"] <= -told.past_s:
        told.excuses.append("the probe has read low since it was fitted")
    elif not told.gearbox.signals & set(LOADS):
        told.excuses.append("no load signal says how warm it should be")
    elif not (told.has_history or has_rating):
        told.excuses.append("no rating and no history say how warm it should be")
    return True


def _slips(told: Story, random: Random, when: Table) -> bool:
    share_pct = pick(random, (0, random.uniform(0, 50), random.uniform(50, 95)))
    _spoil(told, when, "slipped_probe", None, share_pct=share_pct)
    return _reads_low(told, when, (90 - told.gearbox.table["ambient_c"]) * (1 - share_pct / 100))


def _offset(told: Story, random: Random, when: Table) -> bool:
    low_k = random.uniform(3, 35)
    _spoil(told, when, "offset", "oil_temp_c", value=-low_k, over=pick(random, (0, 2 * HOUR_S)))
    return _reads_low(told, when, low_k)


def _oil_scale(told: Story, random: Random, when: Table) -> bool:
    factor = pick(random, (0.1, 0.5, 100 / 150, 0.8))
    _spoil(told, when, "wrong_scale", "oil_temp_c", value=factor)
    return _reads_low(told, when, 90 * (1 - factor))


def _saturates(told: Story, random: Random, _: Table) -> bool:
    highest_c = float(pick(random, (60, 70, 75, 80)))
    told.highest_c = highest_c if random.random() < 0.5 else None
    return _spoil(told, {"at": -told.past_s}, "saturated", "oil_temp_c", value=highest_c)


def _load_scale(told: Story, random: Random, when: Table) -> bool:
    signal, factor = pick(random, LOADS), pick(random, (0.1, 0.5, 0.75))
    if not _spoil(told, when, "wrong_scale", signal, value=factor):
        return False
    if told.trouble in ("jam", "overload") and not told.gearbox.signals >= set(LOADS):
        told.excuses.append("its only load signal reads low")
    return True


def _all_zero(told: Story, _: Random, when: Table) -> bool:
    return all(_spoil(told, when, "stuck", name, value=0) for name in sorted(told.gearbox.signals))


def _offline(told: Story, when: Table, signals: set[str]) -> bool:
    if signals := signals & told.gearbox.signals:
        told.offline.append((Window(**when), signals))
    return bool(signals)


def _flickers(told: Story, random: Random, when: Table) -> bool:
    every_s = random.uniform(15, 120)
    window = {"at": when["at"], "every": every_s, "lasts": every_s * random.uniform(0.2, 0.9)}
    return _offline(told, window, told.gearbox.signals)


def _of(kind: str, *signals: str | None, **options: float):
    return lambda told, random, when: _spoil(told, when, kind, pick(random, signals), **options)


# Each adds itself to the story, or returns False where the gearbox lacks the signal.
_FAULTS = {
    "probe slips": _slips,
    "probe offset": _offset,
    "probe scale": _oil_scale,
    "probe leaps to 0": _of("stuck", "oil_temp_c", value=0),
    "probe leaps to 85": _of("stuck", "oil_temp_c", value=85),
    "probe saturates": _saturates,
    "probe frozen": _of("frozen", "oil_temp_c"),
    "probe lost": _of("broken_probe", "oil_temp_c"),
    "contact at 0": _of("stuck", "running", value=0),
    "speed at 0": _of("stuck", "speed_rpm", value=0),
    "load at 0": _of("stuck", *LOADS, value=0),
    "load frozen": _of("frozen", *LOADS),
    "load scale": _load_scale,
    "speed or contact frozen": _of("frozen", "speed_rpm", "running"),
    "flow frozen": _of("frozen", "oil_flow_l_min", "flow_ok"),
    "other signal lost": _of("broken_probe", "ambient_c", "oil_flow_l_min", *sorted(_DRIVE)),
    "PLC frozen": _of("frozen", None),
    "PLC all 0": _all_zero,
    "all offline": lambda told, _, when: _offline(told, when, told.gearbox.signals),
    "drive offline": lambda told, _, when: _offline(told, when, _DRIVE),
    "link flickers": _flickers,
}
