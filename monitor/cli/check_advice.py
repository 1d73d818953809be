"""What `gearmon check` says is assumed of a gearbox, and what to enter to end the guessing."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from monitor.core.load.motor import load_form
from monitor.core.spec import GearboxSpec


def advice(spec: GearboxSpec, oil: Mapping[str, Any]) -> Iterator[str]:
    """`oil` is that part of the gearbox's details."""
    yield from _oil_age(spec, oil)
    yield from _signals(spec)


def _oil_age(spec: GearboxSpec, oil: Mapping[str, Any]) -> Iterator[str]:
    settings = spec.settings
    if oil["life_is_at_least"]:
        start = f"{settings.oil_hours:g} h old" if settings.oil_hours else "fresh"
        interval = ""
        if oil["running_in"]:
            interval = (
                " No oil change is known, so the short interval of the first fill is assumed: "
                f"{oil['interval_hours']:g} h."
            )
        yield (
            "It was in service before it was monitored, and its last oil change has no date. The "
            f"oil is counted as {start} when monitoring begins, but it may be older. So its used "
            f'life is shown as "at least".{interval} Set last_oil_change and oil_hours.'
        )
    elif oil["changes_done"] == 0:
        due = f", due after {oil['interval_hours']:g} h" if oil["running_in"] else ""
        yield (
            f"It is taken to be new and on its running-in fill{due}, until an oil change is "
            "recorded. If it is already in service, set last_oil_change and oil_hours."
        )
    elif settings.last_oil_change and settings.last_oil_change > datetime.now(UTC).date():
        yield "last_oil_change lies in the future. Check it, and this device's clock."


def _signals(spec: GearboxSpec) -> Iterator[str]:
    settings = spec.settings
    if "ambient_c" not in spec.signals and settings.ambient_c is None:
        yield "Without ambient_c, as a signal or a fixed value, there is no live thermal rating."
    if not load_form(spec.signals, settings.motor):
        yield "Without a signal for the motor's load there is no thermal margin and no torque."
        if not spec.signals & {"speed_rpm", "running", "current_a"}:
            yield "Nothing shows whether it runs, so every hour counts as a running hour."
    has_belt = spec.load.belt_ratio != 1
    if has_belt and "speed_rpm" in spec.signals and settings.speed_measured_at is None:
        yield (
            "The motor and the gearbox's input turn at different speeds, as with a belt. Which "
            "of them speed_rpm measures is guessed from the size of the speed. Set "
            'speed_measured_at to "motor" or "gearbox".'
        )
