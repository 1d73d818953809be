"""Prints every accuracy figure of docs/forecast.md."""

import argparse
import os
from pathlib import Path

from benchmarks.accuracy import cooling, field, simulated, slipped_probe


def show(title: str, rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026, help="of the simulated gearboxes")
    seed = parser.parse_args().seed
    if folder := os.environ.get("GEARMON_FIELD_DATA"):
        show("Mean absolute error in K (data: ENGIE)", field.forecast_rows(Path(folder)))
        show("Alarms raised (data: ENGIE)", field.alarm_rows(Path(folder)))
        show("All alarms on healthy logs (data: ENGIE)", field.healthy_alarm_rows(Path(folder)))
        show("Low oil limits (data: ENGIE)", field.crossing_rows(Path(folder)))
        show("cooling_degraded by start date (data: ENGIE)", cooling.field_rows(Path(folder)))
        show("oil_too_cool within 3 days (data: ENGIE)", slipped_probe.slip_rows(Path(folder)))
    else:
        print("The field figures are left out: set GEARMON_FIELD_DATA to the folder of the logs.")
    show("Warned 15 minutes ahead or more", simulated.warning_rows(seed))
    show("Healthy gearboxes", simulated.healthy_rows(seed))
    show("cooling_degraded raised within a week", simulated.cooling_rows(seed))
    show("cooling_degraded through the seasons", cooling.season_rows(seed))


if __name__ == "__main__":
    main()
