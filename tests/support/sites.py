"""Settings files for the tests."""

from simulator.tomltext import toml_text

EXAMPLE = """\
[node]
name = "edge-1"
data_dir = "data"
poll_interval_s = 1.0

[mqtt]
host = "127.0.0.1"
port = 1883

[influxdb]
url = "http://127.0.0.1:8086"
database = "gearmon"

[web]
port = 8080

[[bus]]
name = "plc"
url = "tcp://127.0.0.1:5020"
timeout_s = 0.5

[[gearbox]]
id = "conveyor-1"
name = "Log conveyor"
model = "PD 113 S3"
ratio = 109.3
oil = "mineral"
altitude_m = 750
oil_changes_done = 1
bus = "plc"
unit = 1

[gearbox.signals]
oil_temp_c = { address = 0, type = "int16", scale = 0.1 }
ambient_c = { address = 1, type = "int16", scale = 0.1 }
oil_flow_l_min = { address = 2, type = "uint16", scale = 0.1 }
power_kw = { address = 3, type = "uint16", scale = 0.01 }
speed_rpm = { address = 4, type = "uint16" }
"""


def write_site(folder, settings):
    """`settings` is the file's text, or its tables."""
    path = folder / "site.toml"
    path.write_text(settings if isinstance(settings, str) else toml_text(settings), "utf-8")
    return path
