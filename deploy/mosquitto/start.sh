#!/bin/sh
# Sets the stack's own logins, keeps any that were added by hand, and starts the broker.
set -eu
umask 077
touch data/passwords
mosquitto_passwd -b data/passwords "$NODE_NAME" "$MQTT_MONITOR_PASSWORD"
mosquitto_passwd -b data/passwords simulator "$MQTT_SIMULATOR_PASSWORD"
mosquitto_passwd -b data/passwords bridge "$MQTT_BRIDGE_PASSWORD"
mosquitto_passwd -b data/passwords viewer "$MQTT_VIEWER_PASSWORD"
# Newer versions want to own the list, which a read-only mount does not allow.
cat config/acl >data/acl
exec mosquitto -c config/mosquitto.conf
