{{- if .Values.topics.create }}
{{- $pod := include "tvgeo.topicsPod" . }}
apiVersion: batch/v1
kind: Job
{{- if eq (include "tvgeo.topicsMode" .) "hook" }}
metadata:
  {{- include "tvgeo.metadata" (list . "topics") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 1
  activeDeadlineSeconds: 280
{{- else }}
metadata:
  # A Job cannot be changed or run again, so each revision has its own.
  name: {{ include "tvgeo.name" . }}-{{ print .Release.Revision $pod | sha256sum | trunc 8 }}-topics
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- include "tvgeo.labels" (list . "topics") | nindent 4 }}
spec:
  backoffLimit: 6
{{- end }}
  template:
    {{- $pod | nindent 4 }}
{{- end }}
