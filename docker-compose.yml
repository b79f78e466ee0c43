# The whole of tvgeo on one machine, fed with generated tweets. See docs/operations.md.
#
#   dashboard   http://127.0.0.1:3000        lookups  http://127.0.0.1:8080/v1/users/ID
#   Prometheus  http://127.0.0.1:9090        Kafka    127.0.0.1:9092
name: tvgeo

x-settings: &settings
  TVGEO_BROKERS: kafka:19092
  TVGEO_SET: ${TVGEO_SET:-}

x-study: &study
  <<: *settings
  TVGEO_MATCH: ${TVGEO_MATCH:-}
  TVGEO_LANGUAGE: ${TVGEO_LANGUAGE:-}

x-tvgeo: &tvgeo
  image: tvgeo:0.3.0
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *settings
  depends_on:
    topics: {condition: service_completed_successfully}

x-server: &server
  <<: *tvgeo
  restart: unless-stopped
  stop_grace_period: 1m
  healthcheck:
    test: [CMD, probe, "http://127.0.0.1:9464/readyz"]
    interval: 5s
    timeout: 15s
    start_period: 30m

x-after-workers: &after-workers
  worker-1: {condition: service_healthy}
  worker-2: {condition: service_healthy}

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 30s
      start_period: 2m

  # Everything else that runs tvgeo waits for this, so it alone builds the image.
  topics:
    <<: *tvgeo
    build: .
    pull_policy: build
    command: [topics, create, --partitions=6]
    depends_on:
      kafka: {condition: service_healthy}

  worker-1:
    <<: *server
    command: [worker, --instance-id=worker-1, --state=/var/lib/tvgeo/state, "--metrics-listen=0.0.0.0:9464"]
    volumes: ["worker-1:/var/lib/tvgeo"]

  worker-2:
    <<: *server
    command: [worker, --instance-id=worker-2, --state=/var/lib/tvgeo/state, "--metrics-listen=0.0.0.0:9464"]
    volumes: ["worker-2:/var/lib/tvgeo"]

  service:
    <<: *server
    command: [serve, --state=/var/lib/tvgeo/state, "--listen=0.0.0.0:8080", "--metrics-listen=0.0.0.0:9464"]
    environment:
      <<: *settings
      TVGEO_TOKEN: ${TVGEO_TOKEN:-only-for-the-demo}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["service:/var/lib/tvgeo"]

  sweep:
    <<: *tvgeo
    restart: unless-stopped
    # Its files hold exact positions. A sweep removes those in TMPDIR even if it fails, and a restart removes
    # those of one that was killed.
    entrypoint: [with-kernels, sh, -c]
    command: ["rm -rf ./tvgeo-* ./scratch && exec tvgeo sweep --every=5m"]
    environment:
      <<: *settings
      TMPDIR: /var/lib/tvgeo
    volumes: ["sweep:/var/lib/tvgeo"]
    depends_on: *after-workers

  feed:
    <<: *tvgeo
    entrypoint: [with-kernels, sh, -c]
    command: ["tvgeo generate --users 5000 | tvgeo publish - --rate 100"]
    depends_on: *after-workers

  # These two run only with `--profile bluesky` and `--profile mastodon`.
  follow-bluesky:
    <<: *server
    profiles: [bluesky]
    command: [follow, bluesky, --cache=/var/lib/tvgeo/cache, "--metrics-listen=0.0.0.0:9464"]
    environment: *study
    volumes: ["follow-bluesky:/var/lib/tvgeo"]

  follow-mastodon:
    <<: *server
    profiles: [mastodon]
    command: [follow, mastodon, --cache=/var/lib/tvgeo/cache, "--metrics-listen=0.0.0.0:9464"]
    environment:
      <<: *study
      TVGEO_SERVER: ${TVGEO_SERVER:-}
      TVGEO_HASHTAG: ${TVGEO_HASHTAG:-}
      TVGEO_MASTODON_TOKEN: ${TVGEO_MASTODON_TOKEN:-}
    volumes: ["follow-mastodon:/var/lib/tvgeo"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/compose/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./helm/tvgeo/files/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      start_period: 1m

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/tvgeo.json
    volumes:
      - ./deploy/compose/grafana-datasource.yml:/etc/grafana/provisioning/datasources/tvgeo.yml:ro
      - ./deploy/compose/grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/tvgeo.yml:ro
      - ./helm/tvgeo/files/dashboard.json:/etc/grafana/dashboards/tvgeo.json:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 1m
    depends_on:
      prometheus: {condition: service_healthy}

volumes:
  kafka:
  worker-1:
  worker-2:
  service:
  sweep:
  follow-bluesky:
  follow-mastodon:
  prometheus:
  grafana:
