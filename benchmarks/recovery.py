"""How soon states and history flow again after each kind of outage, with default settings."""

import argparse
import contextlib
import tempfile
import time

from benchmarks.chain import Chain
from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from tests.support.servers import Subscriber, wait_until

GEARBOXES = 10


def recover(chain, begin, end, lasts_s):
    """Seconds from the outage's end to a live state, and to InfluxDB having all its polls."""
    began_ms = int(time.time() * 1000)
    begin()
    time.sleep(lasts_s)
    end()
    ended_s = time.time()
    with contextlib.closing(Subscriber(chain.broker.port, "gearmon/+/gearbox/+/state")) as listener:
        wait_until(lambda: any(not message.retain for message in listener.messages))
    live_s = time.time() - ended_s

    def complete():
        span = f"time > {began_ms - 6000}ms"
        rows = chain.influxdb.query(f"SELECT oil_limit_c FROM gearbox WHERE {span}")
        times_s = [began_ms / 1000 - 6, *(row["time"] / 1000 for row in rows)]
        return times_s[-1] > ended_s and max(map(float.__sub__, times_s[1:], times_s)) < 3

    wait_until(complete, "InfluxDB to have every poll")
    return live_s, time.time() - ended_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lasts", type=float, nargs="+", default=[0.5, 7, 23], metavar="SECONDS")
    parser.add_argument("--keep", metavar="FOLDER", help="an empty one, for the logs and data")
    args = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        serve_in_thread(shipped("healthy").with_count(GEARBOXES)) as simulation,
        Chain(args.keep or folder) as chain,
    ):
        chain.monitor("edge-1", simulation.settings()).start()
        bridge = chain.bridge("bridge").start()
        wait_until(lambda: len(chain.influxdb.query("SELECT * FROM gearbox")) > 8 * GEARBOXES)
        outages = {
            "broker killed": (chain.broker.kill, chain.broker.start),
            "bridge killed": (bridge.kill, bridge.start),
            "InfluxDB killed": (chain.influxdb.kill, chain.influxdb.start),
            "monitor to broker cut": (chain.monitors_network.cut, chain.monitors_network.mend),
            "bridge to broker cut": (chain.bridges_network.cut, chain.bridges_network.mend),
            "bridge to InfluxDB cut": (chain.database_network.cut, chain.database_network.mend),
        }
        for name, outage in outages.items():
            live_s, stored_s = zip(*(recover(chain, *outage, s) for s in args.lasts), strict=True)
            print(f"{name}: states after {max(live_s):.1f} s, history after {max(stored_s):.1f} s")


if __name__ == "__main__":
    main()
