# The defaults of chart 0.1.0, which `helm upgrade --reuse-values` carries over in place of the present ones.
image:
  repository: tvgeo
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []
kafka:
  brokers: kafka:9092
  topicPrefix: tvgeo
  topicNames: {}
  properties:
    session.timeout.ms: 60000
  tls:
    enabled: false
    existingSecret: ""
    caKey: ca.crt
    certKey: ""
    keyKey: ""
  sasl:
    existingSecret: ""
    mechanism: SCRAM-SHA-512
    usernameKey: username
    passwordKey: password
topics:
  create: true
  partitions: 12
  replicationFactor: null
worker:
  replicas: 3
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
  token: {existingSecret: tvgeo-api-token, key: token}
  settings:
    memory_mb: 256
  storage: {size: 10Gi, className: ""}
  resources:
    requests: {cpu: 250m, memory: 768Mi}
    limits: {memory: 768Mi}
sweep:
  enabled: true
  schedule: "17 */6 * * *"
  deadlineSeconds: 18000
  settings:
    threads: 2
  storage: {size: 20Gi, className: ""}
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}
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
  serviceMonitor: {enabled: false, interval: 30s, labels: {}}
  prometheusRule: {enabled: false, labels: {}}
  dashboard: {enabled: false, labels: {grafana_dashboard: "1"}}
networkPolicy:
  enabled: false
  apiFrom: [{podSelector: {}}]
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
