# Starts the name of every resource, in place of the release's name. At most 40 characters.
fullnameOverride: ""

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
  # The sweep takes transaction.timeout.ms from here only if it is longer than its own 900 s.
  # A worker that comes back within session.timeout.ms (12 s) keeps its partitions. If not, their posts wait so long.
  properties: {}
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

# A Job makes the missing topics at each install and upgrade.
topics:
  create: true
  # `hook` runs it before the rest of the release, and `job` beside it. `auto` is `job` in a subchart or with
  # serviceAccount.create, and otherwise `hook`.
  mode: auto
  # The most workers that can share the state. Changing it takes new topics, and `tvgeo state pull` and `push`.
  partitions: 12
  # If null, 3 on a cluster of three brokers or more, and otherwise the brokers' default.
  replicationFactor: null

worker:
  # null leaves the number to an autoscaler.
  replicas: 3
  # Options of `tvgeo worker`, such as {set: {window_days: 180}, precision: 1}.
  settings:
    memory_mb: 1024
  # Delete or Retain the volumes of replicas that are scaled away, and those of an uninstalled release.
  storage: {size: 20Gi, className: "", whenScaled: Retain, whenDeleted: Retain}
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
  storage: {size: 10Gi, className: "", whenScaled: Retain, whenDeleted: Retain}
  resources:
    requests: {cpu: 250m, memory: 768Mi}
    limits: {memory: 768Mi}

sweep:
  enabled: true
  # TvgeoSweepStale expects a success at least once a day.
  schedule: "17 */6 * * *"
  deadlineSeconds: 18000
  # How long a failed sweep's pods stay, with their logs and whatever positions are on their volumes.
  keepFailedSeconds: 3600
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

# Publishes the posts of live networks to the input topic, with one `tvgeo follow` for each.
follow:
  # Only the posts with any of these texts, and in any of these languages. Empty stands for all.
  match: []
  language: []
  # Empty addresses stand for Bluesky's own.
  bluesky: {enabled: false, url: "", profilesUrl: ""}
  mastodon:
    enabled: false
    # The server on which you have a token, such as mastodon.example.
    server: ""
    # Read this hashtag in place of all public posts.
    hashtag: ""
    token: {existingSecret: tvgeo-mastodon-token, key: token}
  # Other options of `tvgeo follow`.
  settings: {}
  # Each follower's cache, which is deleted when it is turned off.
  storage: {size: 5Gi, className: ""}
  resources:
    requests: {cpu: 500m, memory: 1Gi}
    limits: {memory: 1Gi}

# After an upgrade that changes the state format or the storage, an admission policy refuses rollbacks past it.
# The policy is cluster-wide, so turn this off if your rights end at the namespace.
rollbackGuard: true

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

# With no name, the one that is created is named after the release. Otherwise pods use the namespace's default.
serviceAccount: {create: false, name: "", annotations: {}}

# Run as the image's user and group, 10001. Turn it off where the platform assigns them, as OpenShift does.
fixedUser: true

# For every pod. `worker`, `service`, `sweep`, `sweep.dask`, `follow` and `topics` each take these too, and
# `serviceAccountName`. A component's tolerations and affinity replace these, and its other maps add to them.
podLabels: {}
podSecurityContext: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
