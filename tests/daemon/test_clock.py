import numpy as np
import pytest

from monitor.core.blocks import SIGNALS, Readings
from monitor.daemon.clock import Clock
from monitor.daemon.state import MonitorState
from monitor.records import Command
from monitor.store import Store
from tests.support.timeline import START_S, spec_of

DAY_S = 86400


class Device:
    """Its steady clock counts from boot; its wall clock is whatever it was set to."""

    def __init__(self, boot_wall_s):
        self.up_s, self.boot_wall_s = 0.0, boot_wall_s

    def clock(self, saved_s):
        return Clock(saved_s, lambda: self.boot_wall_s + self.up_s, lambda: self.up_s)


async def boot(folder, device):
    store = Store.open(folder, 10**8, "edge", ["box"], keep_history=True)
    clock = device.clock(store.saved.time_s)
    specs = [spec_of([], model="PD 113 S3", oil_changes_done=1)]
    return MonitorState("edge", specs, 1.0, store, clock), clock, store


async def poll(state, clock, device, times, oil_temp_c=95.0):
    values = np.full((len(SIGNALS), 1, 1), np.nan)
    values[0] = oil_temp_c
    for _ in range(times):
        device.up_s += 1
        await state.follow_clock()
        step = await state.take(
            Readings(np.array([clock.now_s()]), np.ones(1), np.zeros(1, bool), values)
        )
    return step.states


@pytest.mark.parametrize("boot_wall_s", [0, START_S - 3 * DAY_S])
async def test_a_clock_that_is_set_late_adds_no_hours_and_its_stamps_follow(tmp_path, boot_wall_s):
    device = Device(boot_wall_s)
    state, clock, store = await boot(tmp_path, device)
    await poll(state, clock, device, 5)
    await state.execute(Command(action="oil_change", gearbox="box"))
    device.boot_wall_s = START_S
    states = await poll(state, clock, device, 5)
    assert states.time_s[0] == START_S + 10
    assert states["run_hours"][0, 0] == round(10 / 3600, 6)
    assert states["oil_life_used_pct"][0, 0] < 0.001
    assert state.book.get("box", "oil_temp_high").raised.timestamp() == START_S + 2
    assert (await store.alarm_history())[0].time.timestamp() == START_S + 2
    await store.close()


async def test_after_a_power_cut_an_unset_clock_runs_on_and_then_shows_the_downtime(tmp_path):
    device = Device(START_S)
    state, clock, store = await boot(tmp_path, device)
    await poll(state, clock, device, 5)
    await state.save()
    await store.close()

    device = Device(0)
    state, clock, store = await boot(tmp_path, device)
    assert not clock.is_set
    assert (await poll(state, clock, device, 5)).time_s[0] == START_S + 10
    device.boot_wall_s = START_S + 5 + 73 * DAY_S
    states = await poll(state, clock, device, 1)
    assert states["unobserved_hours"][0, 0] == 73 * 24
    assert states["oil_life_used_pct"][0, 0] == pytest.approx(20, abs=0.01)
    await store.close()


async def test_a_repeated_command_has_no_second_effect_even_after_a_restart(tmp_path):
    device, command = Device(START_S), Command(action="oil_change", gearbox="box", id="7")
    for _ in range(2):
        state, _, store = await boot(tmp_path, device)
        assert await state.execute(command) == await state.execute(command)
        assert len(await store.service_records()) == 1
        await store.close()


@pytest.mark.parametrize(("downtime_s", "calls_again"), [(600, False), (90 * DAY_S, True)])
async def test_after_a_long_downtime_an_acknowledged_alarm_calls_again(
    tmp_path, downtime_s, calls_again
):
    device = Device(START_S)
    state, clock, store = await boot(tmp_path, device)
    await poll(state, clock, device, 70)
    await state.execute(Command(action="ack", gearbox="box"))
    await store.close()

    device = Device(START_S + downtime_s)
    state, clock, store = await boot(tmp_path, device)
    await poll(state, clock, device, 3, oil_temp_c=110.0)
    await store.close()
    [incident] = state.book.incidents()
    assert incident.acknowledged != calls_again
    assert ("110.0 °C" in incident.message) == calls_again
