"""The run contact, the speed, the load and the oil's heat contradict each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.alarms.rule import NEVER, OVERLOAD, Case, Condition, Rule
from monitor.core.arrays import Bools, Floats, known_or, latest, timer
from monitor.core.facts import Facts
from monitor.core.load.duty import MEANS_FROM_S
from monitor.core.load.motor import LOAD_FORMS, load_form
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust.running import shows_motion

FULL_SPEED_SHARE = 0.9  # of the usual speed
LEAST_FULL_SHARE = 0.5  # of the nameplate's speed, for a shaft that has only idled so far
LEAST_FULL_RPM = 500.0  # where there is no nameplate
COASTING_SHARE = 0.97  # of the speed at which the contact opened
# A row of means may hold the end of a run, and a contact that was read after it.
FEWEST_MEANS = 3
FEWEST_ROWS_OF_A_WAIT = 6


class _Finding(NamedTuple):
    text: str
    wait_s: float = 0.0  # a healthy machine may look like this for so long
    is_harmless: bool = False  # it hides nothing, so it is not pending either


_CONTACT_OFF = "The run contact (running) says that it rests, but it turns or carries load."
_STANDS = (
    "speed_rpm says that it stands, but it carries load. Unless that signal is broken, the shaft "
    "is jammed."
)
_FINDINGS = (
    _Finding(_CONTACT_OFF),
    _Finding(_STANDS),
    _Finding("The signals of its load ({loads}) give very different powers. The highest is used."),
    _Finding("By {motion} it rests, but its oil is heating up."),
    _Finding(_CONTACT_OFF, wait_s=600, is_harmless=True),  # it may be coasting
    _Finding(_STANDS, wait_s=600),  # a hoist may hold its load
    _Finding("{load} reads 0 while it runs, so an overload would not be seen.", wait_s=600),
    _Finding(
        "The run contact (running) says that it runs, but speed_rpm says that it stands.",
        wait_s=1800,  # a drive may wait at zero speed
        is_harmless=True,
    ),
)
_WAITS_S = np.array([finding.wait_s for finding in _FINDINGS])[:, None]
_FEWEST_ROWS = np.where(_WAITS_S > 0, FEWEST_ROWS_OF_A_WAIT, FEWEST_MEANS)
_HIDES = [index for index, finding in enumerate(_FINDINGS) if not finding.is_harmless]


class SignalsDisagree(Rule):
    kind = "signals_disagree"
    severity = "warning"
    title = "Signals disagree"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._held_s: Floats = np.zeros((len(_FINDINGS), len(specs)))
        self._lasting: Bools = np.zeros((1, *self._held_s.shape), dtype=bool)
        self._driven_rpm: Floats = np.zeros(len(specs))
        self._was_idle: Bools = np.zeros(len(specs), dtype=bool)
        nameplate_rpm = figures(specs, "load.input_speed_rpm")
        self._least_full_rpm = known_or(LEAST_FULL_SHARE * nameplate_rpm, LEAST_FULL_RPM)
        self._no_figure = np.full(len(specs), np.nan)

    def applies(self, spec: GearboxSpec) -> bool:
        return shows_motion(spec)

    def judge(self, facts: Facts) -> Condition:
        holds = np.stack(self._contradictions(facts), axis=1)  # (row, finding, gearbox)
        step_s = facts.delay_step_s[..., None]
        held_s = timer(self._held_s, step_s * holds, ~holds)
        least_s = np.maximum(_WAITS_S, _FEWEST_ROWS * step_s * (step_s >= MEANS_FROM_S))
        self._lasting = holds & (held_s >= least_s)
        raises = self._lasting.any(axis=1)
        was_idle = latest(self._was_idle, self._lasting[:, -1], raises)
        self._held_s, self._was_idle = held_s[-1], was_idle[-1]
        # A signal that is stuck at "rests" is right at every stop, which proves nothing.
        proven = (facts.observed.running == 1) | (was_idle & (facts.observed.running == 0))
        return Condition(
            raises=raises,
            clears=proven & ~holds.any(axis=1),
            known=~np.isnan(facts.observed.running),
            value=self._no_figure,
            limit=self._no_figure,
            pending=np.logical_or.reduce(holds[:, _HIDES], axis=1),
            unwatched=NEVER,
        )

    def cause(self, case: Case) -> str:
        # A jam looks like a speed signal that is stuck at 0.
        load = case.facts.load
        return (
            OVERLOAD if case.at(load.least_torque_nm) > case.at(load.max_torque_nm) else self.kind
        )

    def message(self, case: Case) -> str:
        signals = case.spec.signals
        loads = [form for form in LOAD_FORMS if form in signals]
        motion = [name for name in ("running", "speed_rpm") if name in signals] + loads
        lasting = self._lasting[case.row, :, case.slot]
        found = list(dict.fromkeys(_FINDINGS[index].text for index in np.flatnonzero(lasting)))
        text = " ".join(found[:2]).format(
            loads=", ".join(loads),
            load=load_form(signals, case.spec.settings.motor),
            motion=" and ".join(motion),
        )
        return f"{text} It counts as running. Check the sensor, its wiring and its settings."

    def _contradictions(self, facts: Facts) -> tuple[Bools, ...]:
        """In the order of _FINDINGS."""
        says, speed_rpm = facts.trust.witnesses, facts.observed.speed_rpm
        usual_rpm = facts.trust.stand_ins.usual_speed_rpm
        full_rpm = np.fmax(FULL_SPEED_SHARE * usual_rpm, self._least_full_rpm)
        at_full_speed = says.turns & (speed_rpm >= full_rpm)
        is_on, is_off = says.contact == 1, says.contact == 0
        driven_rpm = latest(self._driven_rpm, speed_rpm, is_on & ~np.isnan(speed_rpm))
        self._driven_rpm = driven_rpm[-1]
        keeps_speed = at_full_speed & (speed_rpm >= COASTING_SHARE * driven_rpm)
        return (
            is_off & (says.loaded | keeps_speed),
            says.stands & says.loaded,
            says.loads_differ,
            says.heats_up & ~np.isnan(facts.measured.running),
            is_off & (says.holds | (speed_rpm >= self._least_full_rpm)),
            says.stands & says.holds,
            says.load_reads_zero & ~is_off & (at_full_speed | (is_on & ~says.stands)),
            is_on & says.stands & ~says.loaded & ~says.holds,
        )
