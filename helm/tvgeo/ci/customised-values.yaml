image: {repository: example/tvgeo, tag: "1", pullSecrets: [{name: pull}]}
kafka:
  tls: {enabled: true}
worker:
  settings: {evidence: all, set: {window_days: 180}, places: /etc/places/places.csv, change_settings: true}
  storage: {className: fast}
extraEnv:
  - name: TVGEO_KAFKA_SSL_KEY_PASSWORD
    valueFrom: {secretKeyRef: {name: kafka-tls, key: password}}
extraVolumes: [{name: places, configMap: {name: places}}]
extraVolumeMounts: [{name: places, mountPath: /etc/places}]
podAnnotations: {example.com/team: geo}
nodeSelector: {disk: ssd}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/arch, operator: In, values: [amd64]}]}]
