"""How long `gearmon replay` takes against the csv module, and how much memory it needs.

Run as `python -m benchmarks.replay_speed`. Times are CPU times, of a process of its own.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from monitor.core.arrays import DAY_S

START_S = 1_420_070_400  # 2015
SETTINGS = '[[gearbox]]\nid = "g"\nmodel = "PD 113 S3"\nratio = 109.3\noil_changes_done = 1\n'
NAMES = ["time", "oil_temp_c", "ambient_c", "power_kw", "speed_rpm"]
WIDTHS = {"tidy": 5, "untidy": 5, "narrow": 2, "wide": 120}
WRITE_ROWS = 10_000  # a child's peak memory counts from its parent's, so this process stays small


def write_log(path: Path, rows: int, spacing_s: int, form: str) -> None:
    """A gearbox on shifts, with noise in every value.

    Untidy is as a German SCADA export. Narrow, in Unix time, is the quickest for the csv module.
    """
    random = np.random.default_rng(1)
    untidy, others = form == "untidy", range(WIDTHS[form] - len(NAMES))
    header = [*NAMES[: WIDTHS[form]], *(f"tag_{n}" for n in others)]
    rest = "".join(f",{n}.5" for n in others)
    with path.open("w") as file:
        file.write((";" if untidy else ",").join(header) + "\n")
        for first in range(0, rows, WRITE_ROWS):
            index = np.arange(first, min(first + WRITE_ROWS, rows))
            time_s = START_S + spacing_s * (rows - 1 - index if untidy else index)
            day = 2 * np.pi * time_s / DAY_S
            running = np.sin(day) > -0.7
            values = random.normal(0, [0.1, 0.1, 0.3, 3], (len(index), 4)) + np.column_stack(
                [62 + 20 * np.sin(day - 0.3), 20 + 6 * np.sin(day), 11 * running, 1450 * running]
            )
            stamps = np.datetime_as_string(time_s.astype("datetime64[s]")).tolist()
            for row, (at, numbers) in enumerate(zip(stamps, values.tolist(), strict=True)):
                cells = [f"{number:.2f}" for number in numbers]
                if form == "narrow":
                    file.write(f"{time_s[row]},{cells[0]}\n")
                elif untidy:
                    cells[row % 4] = cells[row % 4] if row % 101 else "Bad"
                    text = ";".join(cells).replace(".", ",")
                    file.write(f"{at[8:10]}.{at[5:7]}.{at[:4]} {at[11:]};{text}\n")
                else:
                    file.write(f"{at}Z,{','.join(cells)}{rest}\n")


def csv_seconds(path: Path, separator: str) -> float:
    started = time.process_time()
    with path.open(newline="") as file:
        for _ in csv.reader(file, delimiter=separator):
            pass
    return time.process_time() - started


def replay(folder: Path, *flags: str) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    command = [sys.executable, "-m", "monitor", "replay", "log.csv", "-c", "site.toml", *flags]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit("The replay failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    outputs = ("--out", "states.csv", "--report", "report.html")
    cases = [
        ("tidy", rows // 4, 1, ()),
        ("tidy", rows, 1, ()),
        ("tidy", rows * 2, 1, ()),
        ("tidy", rows, 600, ()),
        ("untidy", rows, 10, ()),
        ("narrow", rows, 1, ()),
        ("narrow", rows, 600, ()),
        ("wide", rows, 10, ()),
        ("tidy", rows, 10, outputs),
    ]
    print("| Log | Rows | Spacing | CPU time | Times `csv` | Peak memory |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(SETTINGS)
        for form, count, spacing_s, flags in cases:
            write_log(folder / "log.csv", count, spacing_s, form)
            separator = ";" if form == "untidy" else ","
            base_s = min(csv_seconds(folder / "log.csv", separator) for _ in range(3))
            cpu_s, peak_mib = replay(folder, *flags)
            label = f"{form}, with `--out` and `--report`" if flags else form
            print(
                f"| {label} | {count:,} | {spacing_s} s | {cpu_s:.1f} s | {cpu_s / base_s:.0f} "
                f"| {peak_mib:.0f} MiB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
