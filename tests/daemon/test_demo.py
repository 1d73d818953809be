import json
import re
import urllib.request

from tests.support.servers import free_port, wait_until


def test_the_demo_needs_nothing_and_shows_the_oil_alarm(gearmon, subscribe):
    mqtt_port = free_port()
    demo = gearmon("demo", "--port", 0, "--mqtt-port", mqtt_port)
    url = wait_until(lambda: re.search(r"Dashboard: (\S+)", demo.log), "the address")[1]
    heard = subscribe(mqtt_port, "gearmon/demo/gearbox/conveyor/#")
    wait_until(lambda: "CRITICAL conveyor oil_temp_high" in demo.log, "the alarm", 120)
    assert (
        wait_until(lambda: heard.json("gearmon/+/gearbox/+/alarm/oil_temp_high"))[0]["value"] > 90
    )
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with browser.open(f"{url}api/gearboxes/conveyor") as answer:
        state = json.load(answer)
    assert state["hours_per_day"] == 24
    assert state["forecast_30min_c"] > 90
    with browser.open(f"{url}api/alarms/history?gearbox=mixer") as answer:
        times = [change["time"] for change in json.load(answer)]
    assert times == sorted(times, reverse=True) != []
    assert demo.stop() == 0
    assert "Traceback" not in demo.log
