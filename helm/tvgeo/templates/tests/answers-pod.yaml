{{- $name := include "tvgeo.name" . }}
{{- $probes := dict "worker" (list (printf "http://%s-worker:9464/readyz" $name)) }}
{{- if .Values.service.enabled }}
{{- $_ := set $probes "service" (list (printf "http://%s-service:%v/v1/lookup" $name .Values.service.port) `{"users": ["1"]}`) }}
{{- end }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "tvgeo.metadata" (list . "test") | nindent 2 }}
    {{- with .Values.podLabels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  annotations:
    {{- with .Values.podAnnotations }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  {{- include "tvgeo.podSpec" (list . "test") | nindent 2 }}
  restartPolicy: Never
  containers:
    {{- range $component, $arguments := $probes }}
    - name: {{ $component }}
      {{- include "tvgeo.container" $ | nindent 6 }}
      command: [probe]
      args: {{ toJson $arguments }}
      {{- if eq $component "service" }}
      env:
        {{- include "tvgeo.tokenEnv" $ | nindent 8 }}
      {{- end }}
      resources:
        requests: {cpu: 50m, memory: 64Mi}
        limits: {memory: 64Mi}
    {{- end }}
