"""`python -P launch.py SHIFT_S run …` is `gearmon run …` with the wall clock moved by SHIFT_S.

Shelving ends and trends age, so a stored sample opens whole only near the time it was made.
"""

import sys
import time
from pathlib import Path

if __name__ == "__main__":
    shift_s, real_s, real_ns = float(sys.argv[1]), time.time, time.time_ns
    time.time = lambda: real_s() + shift_s
    time.time_ns = lambda: real_ns() + round(shift_s * 1e9)

    from monitor import cli

    print(f"The code is in {Path(cli.__file__).resolve().parents[2]}.", flush=True)
    sys.exit(cli.main(sys.argv[2:]))
