#!/bin/sh
# Writes .env for compose.yaml, with a new random password for each login.
set -eu
cd "$(dirname "$0")"
if [ -e .env ]; then
    echo "$PWD/.env exists and stays: the running services use its passwords." >&2
    exit 2
fi
umask 077
cat >.env <<END
COMPOSE_PROJECT_NAME=gearmon
# "simulator", "plant" (reads site/site.toml), or empty for a server with no monitor of its own.
COMPOSE_PROFILES=simulator
NODE_NAME=edge-1
# 0.0.0.0 opens the dashboards and the broker to the network.
LISTEN_ADDRESS=127.0.0.1
# InfluxDB keeps every poll this long, and 10-minute figures and alarms that long.
RAW_DAYS=60
ARCHIVE_DAYS=3650

END
for login in DASHBOARD GRAFANA_ADMIN MQTT_MONITOR MQTT_SIMULATOR MQTT_BRIDGE MQTT_VIEWER \
    INFLUX_ADMIN INFLUX_BRIDGE INFLUX_GRAFANA; do
    echo "${login}_PASSWORD=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')" >>.env
done
echo "Wrote $PWD/.env."
