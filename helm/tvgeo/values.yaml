image:
  # Build the repository's Dockerfile, and push it where your cluster can pull it.
  repository: tvgeo
  # The chart's appVersion, if empty.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

kafka:
  brokers: kafka:9092
  # Names the topics, groups and transactions. Two releases on one cluster need different prefixes.
  topicPrefix: tvgeo
  # Other names for single topics, such as {tweets: firehose}.
  topicNames: {}
  # librdkafka properties. Secret ones belong in `sasl`, `tls` or `extraEnv`.
  properties:
    # A worker that comes back within this time keeps its partitions.
    session.timeout.ms: 60000
  tls:
    enabled: false
    # A Secret with PEM files. Without one, the system's authorities are trusted.
    existingSecret: ""
    caKey: ca.crt
    # Name both to present a client certificate.
    certKey: ""
    keyKey: ""
  sasl:
    # Naming a Secret turns SASL on.
    existingSecret: ""
    mechanism: SCRAM-SHA-512
    usernameKey: username
    passwordKey: password

# A hook makes the missing topics before each install and upgrade.
topics:
  create: true
  # The most workers that can share the state. It cannot be changed later.
  partitions: 12
  # The brokers' default, if null.
  replicationFactor: null

worker:
  replicas: 3
  # Options of `tvgeo worker`, such as {evidence: all, set: {window_days: 180}, precision: 1}.
  settings:
    memory_mb: 1024
  storage: {size: 20Gi, className: ""}
  resources:
    requests: {cpu: "1", memory: 2Gi}
    limits: {memory: 2Gi}

service:
  enabled: true
  replicas: 2
  port: 8080
  # The bearer token that callers must send. Create this Secret before installing.
  token: {existingSecret: tvgeo-api-token, key: token}
  # Options of `tvgeo serve`.
  settings:
    memory_mb: 256
  storage: {size: 10Gi, className: ""}
  resources:
    requests: {cpu: 250m, memory: 768Mi}
    limits: {memory: 768Mi}

sweep:
  enabled: true
  # TvgeoSweepStale expects a success at least once a day.
  schedule: "17 */6 * * *"
  deadlineSeconds: 18000
  # Options of `tvgeo sweep`, such as {holdout_error: true}.
  settings:
    threads: 2
  # Scratch space, which lasts for one sweep.
  storage: {size: 20Gi, className: ""}
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}
  # A standing Dask cluster for the supersteps. Without it they run in the sweep's own pod.
  dask:
    enabled: false
    workers: 2
    threads: 2
    workerResources:
      requests: {cpu: "2", memory: 4Gi}
      limits: {memory: 4Gi}
    schedulerResources:
      requests: {cpu: 250m, memory: 2Gi}
      limits: {memory: 2Gi}

logs: {format: json, level: info}

monitoring:
  # The first two need the Prometheus Operator. `labels` are those that it, or Grafana's sidecar, selects by.
  serviceMonitor: {enabled: false, interval: 30s, labels: {}}
  prometheusRule: {enabled: false, labels: {}}
  dashboard: {enabled: false, labels: {grafana_dashboard: "1"}}

# Refuses all traffic into the pods but from these NetworkPolicy peers. Traffic out is not restricted.
networkPolicy:
  enabled: false
  apiFrom: [{podSelector: {}}]
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]

# For every container that talks to Kafka: a file for `places`, say, or TVGEO_KAFKA_SSL_KEY_PASSWORD.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# For every pod.
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
