{{- if .Values.service.enabled }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tvgeo.metadata" (list . "service") | nindent 2 }}
spec:
  {{- include "tvgeo.serverSpec" (list . "service") | nindent 2 }}
          args: [serve, --state=/var/lib/tvgeo/state, "--listen=0.0.0.0:8080", "--metrics-listen=0.0.0.0:9464"]
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # Requests still come for a moment after a pod is deleted, until every node has heard of it.
          lifecycle:
            preStop: {exec: {command: [sleep, "5"]}}
          env:
            {{- include "tvgeo.env" (list . (include "tvgeo.tokenEnv" .) "service") | trim | nindent 12 }}
{{- end }}
