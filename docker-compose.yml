# haulwatch on Kafka and PostgreSQL, on one machine. See docs/deployment.md.
# The two "local-only" secrets are public defaults: set your own in .env before real use.

x-settings: &settings
  HAULWATCH_FLEET: /etc/haulwatch/fleet.toml
  HAULWATCH_DB: postgresql://haulwatch@postgres:5432/haulwatch
  # Kept out of the URL, where it would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:-local-only-password}
  HAULWATCH_KAFKA: kafka:19092
  HAULWATCH_GROUP: ${HAULWATCH_GROUP:-haulwatch}
  # Inside the container. The machine's own side is under `ports`.
  HAULWATCH_HOST: 0.0.0.0
  HAULWATCH_PORT: "8080"
  HAULWATCH_TOKEN: ${HAULWATCH_TOKEN:-local-only-token}

x-haulwatch: &haulwatch
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-server: &server
  <<: *haulwatch
  restart: unless-stopped
  # Longer than the drain.
  stop_grace_period: 40s
  environment: *settings
  volumes:
    - ${FLEET_FILE:-./examples/demo.toml}:/etc/haulwatch/fleet.toml:ro
  depends_on:
    kafka: { condition: service_healthy }
    postgres: { condition: service_healthy }
  healthcheck:
    # The image has neither curl nor wget.
    test:
      - CMD
      - python
      - -c
      - |
        import http.client, os, sys
        server = http.client.HTTPConnection("127.0.0.1", int(os.environ["HAULWATCH_PORT"]), timeout=5)
        server.request("GET", "/readyz")
        sys.exit(server.getresponse().status != 200)
    interval: 10s
    timeout: 10s
    retries: 6
    start_period: 60s

x-monitor: &monitor
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-monitor-check: &monitor-check
  interval: 15s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      # The defaults need three brokers.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # A topic made by a stray producer would get one partition, and so one worker.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # A restore reads the events since its backup from the topic.
      KAFKA_LOG_RETENTION_HOURS: "720"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 20s
      retries: 8
      start_period: 30s

  postgres:
    image: postgres:16.10-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: haulwatch
      POSTGRES_DB: haulwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-local-only-password}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the temporary server of a first start does not offer.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, haulwatch]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 30s

  service:
    <<: *server
    command: [serve]
    ports: ["127.0.0.1:8080:8080"]

  worker:
    <<: *server
    command: [worker]
    deploy: { replicas: 2 }

  feed:
    <<: *haulwatch
    restart: on-failure
    entrypoint: [sh, /etc/haulwatch/feed.sh]
    command: [/etc/haulwatch/demo.toml]
    environment:
      <<: *settings
      HAULWATCH_TO: kafka://kafka:19092
    volumes:
      - ./deploy/feed.sh:/etc/haulwatch/feed.sh:ro
      - ./examples/demo.toml:/etc/haulwatch/demo.toml:ro
      - ${FLEET_FILE:-./examples/demo.toml}:/etc/haulwatch/fleet.toml:ro
    depends_on:
      worker: { condition: service_healthy }

  prometheus:
    <<: *monitor
    image: prom/prometheus:v3.5.0
    read_only: true
    tmpfs: [/tmp]
    entrypoint: [sh, /etc/haulwatch/prometheus/start.sh]
    command:
      - --storage.tsdb.path=/prometheus
      # The rules look back 90 days.
      - --storage.tsdb.retention.time=100d
      - --web.external-url=http://127.0.0.1:9090
    environment:
      HAULWATCH_TOKEN: ${HAULWATCH_TOKEN:-local-only-token}
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/haulwatch/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *monitor-check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    <<: *monitor
    image: prom/alertmanager:v0.28.1
    read_only: true
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.external-url=http://127.0.0.1:9093
      # One node, so no port for peers.
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/prometheus/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    healthcheck:
      <<: *monitor-check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]

  grafana:
    <<: *monitor
    image: grafana/grafana:12.1.1
    environment:
      # There is no account, and so no password. Visitors can only look.
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/haulwatch.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    healthcheck:
      <<: *monitor-check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  postgres:
  prometheus:
  alertmanager:
