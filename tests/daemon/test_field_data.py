"""A real gearbox's log (data by ENGIE), from a Modbus register to InfluxDB."""

import csv

from tests.support.servers import free_port, wait_until
from tests.support.sites import write_site

ROWS_EACH_SIDE = 12


def test_a_recorded_stretch_and_its_alarm_arrive_in_influxdb(
    field_data, tmp_path, gearmon, mosquitto, influxdb
):
    header, *rows = (field_data / "R80711_2017H2.csv").read_text().splitlines()
    oil_c = [float(row["oil_temp_c"] or 0) for row in csv.DictReader([header, *rows])]
    peak = oil_c.index(max(oil_c))
    stretch = slice(peak - ROWS_EACH_SIDE, peak + ROWS_EACH_SIDE)
    (log := tmp_path / "stretch.csv").write_text("\n".join([header, *rows[stretch]]))

    port, written = free_port(), tmp_path / "written.toml"
    flags = ("--speed", 1000, "--loop", "--port", port, "--write-settings", written)
    simulator = gearmon("simulate", "--log", log, *flags)
    wait_until(lambda: "Serving" in simulator.log, "the simulator")
    site = write_site(
        tmp_path,
        written.read_text().replace("[[gearbox]]", "[[gearbox]]\noil_limit_c = 75")
        + f"\n[node]\npoll_interval_s = 0.1\n[web]\nenabled = false\n"
        f'[mqtt]\nport = {mosquitto.port}\n[influxdb]\nurl = "{influxdb.url}"\n',
    )
    gearmon("run", "-c", site)
    gearmon("bridge", "-c", site)

    def stored():
        points = influxdb.query("SELECT oil_temp_c FROM gearbox WHERE gearbox = 'recorded'")
        return [point["oil_temp_c"] for point in points]

    served = {round(value, 3) for value in oil_c[stretch]}
    wait_until(lambda: set(stored()) >= served, "every row", 120)
    assert set(stored()) == served
    assert max(stored()) == 77.95
    raised = wait_until(lambda: influxdb.query("SELECT * FROM alarm WHERE kind = 'oil_temp_high'"))
    assert (raised[0]["active"], raised[0]["limit"]) == (True, 75)
    assert raised[0]["value"] > 75
