{{- range $component := ternary (list "worker" "service") (list "worker") .Values.service.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "tvgeo.metadata" (list $ $component) | nindent 2 }}
spec:
  maxUnavailable: 1
  {{- if include "tvgeo.kubernetesFrom" (list $ "1.27") }}
  # When Kafka is away no pod is ready, and none could otherwise be evicted.
  unhealthyPodEvictionPolicy: AlwaysAllow
  {{- end }}
  selector:
    matchLabels:
      {{- include "tvgeo.selector" (list $ $component) | nindent 6 }}
{{- end }}
