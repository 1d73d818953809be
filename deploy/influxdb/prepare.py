"""Gives an InfluxDB 1.x its gearmon database, logins, retention and downsampling.

Usage: prepare.py URL, with the INFLUX_* passwords and the *_DAYS of .env in the environment.
It can be run again, and then applies changed days and the bridge's and Grafana's passwords.
"""

import base64
import json
import os
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator

STARTUP_S = 120

SUMMARY = (
    'SELECT mean(*), max("oil_temp_c") AS "max_oil_temp_c", max("power_kw") AS "peak_power_kw", '
    'max("output_torque_nm") AS "max_output_torque_nm", '
    'min("thermal_margin_kw") AS "min_thermal_margin_kw" '
    'INTO "gearmon"."archive"."gearbox" FROM "gearmon"."raw"."gearbox" '
    "GROUP BY time(10m), * fill(none)"
)
_ALARM_FIELDS = ("active", "acknowledged", "severity", "event", "message", "value", "limit", "by")
# A continuous query must aggregate, so of two changes within a second the later one is kept.
ALARMS = (
    "SELECT " + ", ".join(f'last("{name}") AS "{name}"' for name in _ALARM_FIELDS) + " "
    'INTO "gearmon"."archive"."alarm" FROM "gearmon"."raw"."alarm" GROUP BY time(1s), * fill(none)'
)
# The daily pass takes in history that a monitor has sent late, after an outage.
CONTINUOUS = {
    "summary": ("EVERY 10m FOR 30m", SUMMARY),
    "late_summary": ("EVERY 1d FOR 7d", SUMMARY),
    "alarms": ("EVERY 1h FOR 60d", ALARMS),
}


def password(login: str) -> str:
    if secret := os.environ.get(f"INFLUX_{login.upper()}_PASSWORD"):
        return secret
    sys.exit(f"INFLUX_{login.upper()}_PASSWORD is not set. Give it in the environment.")


def quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def days(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    # To InfluxDB, 0 days means for ever.
    if not text.isdecimal() or not 7 <= int(text) <= 36500:
        sys.exit(f"{name} is {text!r}. Give a whole number of days from 7 to 36500.")
    return int(text)


def statements() -> Iterator[str]:
    yield f'CREATE USER "admin" WITH PASSWORD {quoted(password("admin"))} WITH ALL PRIVILEGES'
    yield 'CREATE DATABASE "gearmon"'
    for policy in (
        f'"raw" ON "gearmon" DURATION {days("RAW_DAYS", 60)}d REPLICATION 1 DEFAULT',
        f'"archive" ON "gearmon" DURATION {days("ARCHIVE_DAYS", 3650)}d REPLICATION 1',
    ):
        yield f"CREATE RETENTION POLICY {policy}"
        yield f"ALTER RETENTION POLICY {policy}"
    for login, privilege in (("bridge", "WRITE"), ("grafana", "READ")):
        yield f'CREATE USER "{login}" WITH PASSWORD {quoted(password(login))}'
        yield f'SET PASSWORD FOR "{login}" = {quoted(password(login))}'
        yield f'GRANT {privilege} ON "gearmon" TO "{login}"'
    for name, (resample, select) in CONTINUOUS.items():
        query = f'CONTINUOUS QUERY "{name}" ON "gearmon"'
        yield f"DROP {query}"
        yield f"CREATE {query} RESAMPLE {resample} BEGIN {select} END"


def execute(url: str, statement: str) -> None:
    login = base64.b64encode(f"admin:{password('admin')}".encode()).decode()
    body = urllib.parse.urlencode({"q": statement}).encode()
    request = urllib.request.Request(f"{url}/query", body, {"Authorization": f"Basic {login}"})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline_s = time.monotonic() + STARTUP_S
    while True:
        try:
            with opener.open(request, timeout=60) as response:
                error = json.load(response)["results"][0].get("error", "")
            break
        except urllib.error.HTTPError as refusal:
            sys.exit(f"{url} answers {refusal.code}. Check the URL and INFLUX_ADMIN_PASSWORD.")
        except OSError as failure:
            if time.monotonic() > deadline_s:
                sys.exit(f"{url} does not answer ({failure}). Is InfluxDB running?")
            time.sleep(1)
    if error and "already exists" not in error:
        sys.exit(f"{' '.join(statement.split()[:3])} failed: {error}")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for statement in list(statements()):
        execute(sys.argv[1].rstrip("/"), statement)
    print("InfluxDB is ready for gearmon.")


if __name__ == "__main__":
    main()
