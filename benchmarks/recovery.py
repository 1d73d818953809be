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


def stored(chain):
    return sum(
        row["count"] for row in chain.influxdb.query("SELECT count(oil_temp_c) FROM gearbox")
    )


def recover(chain, simulation, begin, end, lasts_s):
    """Seconds from the outage's end to a live state, and to InfluxDB having all its polls."""
    begin()
    time.sleep(lasts_s)
    end()
    ended_s, served = time.monotonic(), simulation.requests.total()
    with contextlib.closing(Subscriber(chain.broker.port, "gearmon/+/gearbox/+/state")) as listener:
        wait_until(lambda: any(not message.retain for message in listener.messages))
    live_s = time.monotonic() - ended_s
    wait_until(lambda: stored(chain) >= served, "InfluxDB to have every poll")
    return live_s, time.monotonic() - ended_s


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
        plant = simulation.settings()
        plant["bus"][0]["timeout_s"] = 5
        chain.monitor("edge-1", plant).start()
        bridge = chain.bridge("bridge").start()
        wait_until(lambda: stored(chain))
        parts = (bridge, chain.influxdb, chain.broker)
        outages = {
            "broker killed": (chain.broker.kill, chain.broker.start),
            "bridge killed": (bridge.kill, bridge.start),
            "InfluxDB killed": (chain.influxdb.kill, chain.influxdb.start),
            "all three killed": (
                lambda: [part.kill() for part in parts],
                lambda: [part.start() for part in parts],
            ),
            "monitor to broker cut": (chain.monitors_network.cut, chain.monitors_network.mend),
            "bridge to broker cut": (chain.bridges_network.cut, chain.bridges_network.mend),
            "bridge to InfluxDB cut": (chain.database_network.cut, chain.database_network.mend),
        }
        for name, outage in outages.items():
            times_s = [recover(chain, simulation, *outage, lasts_s) for lasts_s in args.lasts]
            live_s, stored_s = zip(*times_s, strict=True)
            print(f"{name}: states after {max(live_s):.1f} s, history after {max(stored_s):.1f} s")


if __name__ == "__main__":
    main()
