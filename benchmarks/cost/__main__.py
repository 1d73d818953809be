"""python -m benchmarks.cost: one line of figures for each size and contestant."""

import argparse
import compileall
import tempfile
from pathlib import Path

import monitor
from benchmarks.cost.contestants import CONTESTANTS
from benchmarks.cost.measure import measure
from tests.support.servers import InfluxDB, Mosquitto

LATENCY_AT = 200


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 200, 1000])
    parser.add_argument("--only", nargs="+", choices=CONTESTANTS, default=list(CONTESTANTS))
    parser.add_argument("--seconds", type=float, default=60, help="measured, after a warm-up")
    args = parser.parse_args()
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)  # as installing it would
    # Not in /tmp, which may be held in memory and so count no writes.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        folder = Path(name)
        with Mosquitto(folder) as mosquitto, InfluxDB(folder) as influxdb:
            for count in args.sizes:
                for contestant in args.only:
                    own = folder / f"{contestant}-{count}"
                    result = measure(
                        contestant,
                        count,
                        args.seconds,
                        own,
                        mosquitto,
                        influxdb,
                        count == LATENCY_AT,
                    )
                    print(*(f"{key}={value}" for key, value in result.items()), flush=True)


main()
