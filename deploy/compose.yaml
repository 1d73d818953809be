# Run ./make-env.sh once, then `docker compose up -d --build`. See docs/install.md.
# With no profile this is a server for monitors elsewhere; `plant` and `simulator` each add one.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-gearmon: &gearmon
  <<: *service
  build: ..
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 30s

x-monitor-environment: &monitor-environment
  GEARMON_MQTT__HOST: mosquitto
  GEARMON_WEB__HOST: 0.0.0.0
  GEARMON_WEB__PASSWORD: ${DASHBOARD_PASSWORD:?run make-env.sh}

services:
  monitor:
    <<: *gearmon
    profiles: [plant]
    environment:
      <<: *monitor-environment
      GEARMON_NODE__NAME: ${NODE_NAME:-edge-1}
      GEARMON_MQTT__USERNAME: ${NODE_NAME:-edge-1}
      GEARMON_MQTT__PASSWORD: ${MQTT_MONITOR_PASSWORD:?run make-env.sh}
    volumes:
      - ./site:/etc/gearmon:ro
      - monitor:/var/lib/gearmon
    # For RS-485. After the adapter is replugged, restart the container.
    # devices: ["/dev/serial/by-id/YOUR-ADAPTER:/dev/ttyUSB0"]
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:8080:8080"]

  simulator:
    <<: *gearmon
    profiles: [simulator]
    command: [simulate, demo, --host, simulator, --write-settings, site.toml]
    volumes: ["simulator:/var/lib/gearmon"]
    healthcheck:
      test: [CMD, test, -s, site.toml]
      interval: 5s

  simulator-monitor:
    <<: *gearmon
    profiles: [simulator]
    command: [run, --last-good, -c, site.toml]
    environment:
      <<: *monitor-environment
      GEARMON_NODE__NAME: simulator
      GEARMON_MQTT__USERNAME: simulator
      GEARMON_MQTT__PASSWORD: ${MQTT_SIMULATOR_PASSWORD:?run make-env.sh}
    volumes: ["simulator:/var/lib/gearmon"]
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:8081:8080"]
    depends_on:
      simulator: { condition: service_healthy }

  bridge:
    <<: *gearmon
    command: [bridge, -c, /etc/gearmon/bridge.toml]
    environment:
      GEARMON_MQTT__PASSWORD: ${MQTT_BRIDGE_PASSWORD:?run make-env.sh}
      GEARMON_INFLUXDB__PASSWORD: ${INFLUX_BRIDGE_PASSWORD:?run make-env.sh}
    volumes: ["./bridge.toml:/etc/gearmon/bridge.toml:ro"]
    healthcheck: { disable: true }

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    working_dir: /mosquitto
    entrypoint: [sh, config/start.sh]
    cap_drop: [ALL]
    environment:
      NODE_NAME: ${NODE_NAME:-edge-1}
      MQTT_MONITOR_PASSWORD: ${MQTT_MONITOR_PASSWORD:?run make-env.sh}
      MQTT_SIMULATOR_PASSWORD: ${MQTT_SIMULATOR_PASSWORD:?run make-env.sh}
      MQTT_BRIDGE_PASSWORD: ${MQTT_BRIDGE_PASSWORD:?run make-env.sh}
      MQTT_VIEWER_PASSWORD: ${MQTT_VIEWER_PASSWORD:?run make-env.sh}
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:1883:1883"]

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_MONITOR_STORE_ENABLED: "false"
      INFLUXDB_REPORTING_DISABLED: "true"
    volumes: ["influxdb:/var/lib/influxdb"]
    # Always loopback: until the set-up below has run, whoever comes first may become its admin.
    ports: ["127.0.0.1:8086:8086"]

  influxdb-setup:
    <<: *gearmon
    restart: on-failure
    entrypoint: [python3, /prepare.py, "http://influxdb:8086"]
    environment:
      INFLUX_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run make-env.sh}
      INFLUX_BRIDGE_PASSWORD: ${INFLUX_BRIDGE_PASSWORD:?run make-env.sh}
      INFLUX_GRAFANA_PASSWORD: ${INFLUX_GRAFANA_PASSWORD:?run make-env.sh}
      RAW_DAYS: ${RAW_DAYS:-60}
      ARCHIVE_DAYS: ${ARCHIVE_DAYS:-3650}
    volumes: ["./influxdb/prepare.py:/prepare.py:ro"]
    healthcheck: { disable: true }
    depends_on: [influxdb]

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run make-env.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      INFLUX_URL: http://influxdb:8086
      INFLUX_GRAFANA_PASSWORD: ${INFLUX_GRAFANA_PASSWORD:?run make-env.sh}
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:3000:3000"]

volumes:
  monitor:
  simulator:
  mosquitto:
  influxdb:
  grafana:
