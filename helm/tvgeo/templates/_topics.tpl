{{/*
"hook" or "job". A hook runs before anything else of the release exists, so it cannot use a parent chart's Kafka or
Secrets, or the service account that this chart makes.
*/}}
{{- define "tvgeo.topicsMode" -}}
{{- $mode := .Values.topics.mode | default "auto" -}}
{{- $needsAccount := and (.Values.serviceAccount | default dict).create (not .Values.topics.serviceAccountName) -}}
{{- if and (eq $mode "hook") $needsAccount -}}
{{- fail "topics.mode=hook would run before serviceAccount.create has made its account; use topics.mode=job, or name an existing account in topics.serviceAccountName" -}}
{{- else if eq $mode "auto" -}}
{{- $mode = ternary "job" "hook" (or (not (empty $needsAccount)) (contains "/charts/" .Template.BasePath)) -}}
{{- end -}}
{{ $mode }}
{{- end }}

{{/* The pod that makes the topics. */}}
{{- define "tvgeo.topicsPod" -}}
{{ include "tvgeo.pod" (list . "topics") }}
  restartPolicy: Never
  volumes:
    {{- include "tvgeo.volumes" . | nindent 4 }}
  containers:
    - name: topics
      {{- include "tvgeo.container" . | nindent 6 }}
      args:
        - topics
        - create
        - --partitions={{ .Values.topics.partitions }}
        {{- with .Values.topics.replicationFactor }}
        - --replication-factor={{ . }}
        {{- end }}
        {{- if eq (include "tvgeo.topicsMode" .) "job" }}
        - --wait=10m
        {{- end }}
      env:
        {{- include "tvgeo.env" (list . "[]" "topics") | trim | nindent 8 }}
      resources:
        requests: {cpu: 100m, memory: 256Mi}
        limits: {memory: 256Mi}
      volumeMounts:
        {{- include "tvgeo.volumeMounts" . | nindent 8 }}
{{- end }}
