"""The run contact, the speed, the load and the oil's heat contradict each other."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import NEVER, Case, Condition, Rule
from monitor.core.arrays import Bools, Floats, known_or, latest, timer
from monitor.core.facts import Facts
from monitor.core.load.motor import LOAD_FORMS, load_form
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust.running import shows_motion

FULL_SPEED_SHARE = 0.9  # below it, the shaft may just be coasting
LEAST_FULL_SHARE = 0.5  # of the nameplate's speed, for a shaft that has only idled so far
LEAST_FULL_RPM = 500.0  # where there is no nameplate
# A drive may wait at zero speed, and a load may pass through zero.
IDLE_S = 300.0
IDLE_ROWS = 6

_FINDINGS = (
    "The run contact (running) says that it rests, but it turns or carries load.",
    "speed_rpm says that it stands, but it carries load. Unless that signal is broken, the shaft "
    "is jammed.",
    "The signals of its load ({loads}) give very different powers. The highest is used.",
    "By {motion} it rests, but its oil is heating up.",
    "{load} reads 0 while it runs, so an overload would not be seen.",
    "The run contact (running) says that it runs, but speed_rpm says that it stands.",
)


class SignalsDisagree(Rule):
    kind = "signals_disagree"
    severity = "warning"
    title = "Signals disagree"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._idle_s: Floats = np.zeros(len(specs))
        self._was_idle: Bools = np.zeros(len(specs), dtype=bool)
        nameplate_rpm = figures(specs, "load.input_speed_rpm")
        self._least_full_rpm = known_or(LEAST_FULL_SHARE * nameplate_rpm, LEAST_FULL_RPM)
        self._no_figure = np.full(len(specs), np.nan)

    def applies(self, spec: GearboxSpec) -> bool:
        return shows_motion(spec)

    def judge(self, facts: Facts) -> Condition:
        *at_once, no_load, idle = self._contradictions(facts)
        urgent, waits = np.logical_or.reduce(at_once), no_load | idle
        idle_s = timer(self._idle_s, facts.delay_step_s * waits, ~waits)
        raises = urgent | (idle_s >= np.maximum(IDLE_S, IDLE_ROWS * facts.delay_step_s))
        was_idle = latest(self._was_idle, idle & ~urgent, raises)
        self._idle_s, self._was_idle = idle_s[-1], was_idle[-1]
        # A signal that is stuck at "rests" is right at every stop, which proves nothing.
        proven = (facts.observed.running == 1) | (was_idle & (facts.observed.running == 0))
        clears = proven & ~(urgent | waits)
        return Condition(
            raises=raises,
            clears=clears,
            known=~np.isnan(facts.observed.running),
            value=self._no_figure,
            limit=self._no_figure,
            pending=no_load,
            unwatched=NEVER,
        )

    def message(self, case: Case) -> str:
        signals = case.spec.signals
        loads = [form for form in LOAD_FORMS if form in signals]
        motion = [name for name in ("running", "speed_rpm") if name in signals] + loads
        found = [
            finding
            for finding, holds in zip(_FINDINGS, self._contradictions(case.facts), strict=True)
            if holds[case.row, case.slot]
        ]
        text = " ".join(found[:2]).format(
            loads=", ".join(loads),
            load=load_form(signals, case.spec.settings.motor),
            motion=" and ".join(motion),
        )
        return (
            f"{text} It counts as running. Check the sensor, its wiring and its line in the "
            "settings."
        )

    def _contradictions(self, facts: Facts) -> tuple[Bools, ...]:
        """In the order of _FINDINGS."""
        says = facts.trust.witnesses
        usual_rpm = facts.trust.stand_ins.usual_speed_rpm
        full_rpm = np.fmax(FULL_SPEED_SHARE * usual_rpm, self._least_full_rpm)
        at_full_speed = says.turns & (facts.observed.speed_rpm >= full_rpm)
        is_on = says.contact == 1
        return (
            (says.contact == 0) & (says.loaded | at_full_speed),
            says.stands & says.loaded,
            says.loads_differ,
            says.heats_up & ~np.isnan(facts.measured.running),
            says.load_reads_zero & (at_full_speed | (is_on & ~says.stands)),
            is_on & says.stands & ~says.loaded,
        )
