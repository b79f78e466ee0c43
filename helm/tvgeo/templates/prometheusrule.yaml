{{- if .Values.monitoring.prometheusRule.enabled }}
{{- $rules := include "tvgeo.monitoringFile" (list . "files/alerts.yml") | fromYaml }}
{{- $groups := list }}
{{- $running := dict "worker" true "service" .Values.service.enabled "sweep" .Values.sweep.enabled "follow" (include "tvgeo.follow" . | fromJson).networks }}
{{- range $rules.groups }}
{{- range .rules }}
{{- $_ := merge .labels (dict "namespace" $.Release.Namespace "release" $.Release.Name) }}
{{- end }}
{{- if get $running (trimPrefix "tvgeo-" .name) }}
{{- $groups = append $groups . }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "tvgeo.metadata" (list . "alerts") | nindent 2 }}
    {{- with .Values.monitoring.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    {{- toYaml $groups | nindent 4 }}
{{- end }}
