{{/* Names and labels. A template that takes a list takes the root context, and then a component. */}}

{{/*
At most 40 characters, for a CronJob's name and a StatefulSet's revision label. A release whose own name does not
fit ends in a hash of it.
*/}}
{{- define "tvgeo.name" -}}
{{- $release := .Release.Name -}}
{{- $name := ternary $release (printf "%s-tvgeo" $release) (contains "tvgeo" $release) | trunc 40 | trimSuffix "-" -}}
{{- if .Values.fullnameOverride -}}
{{- $name = .Values.fullnameOverride -}}
{{- else if gt (len $release) 40 -}}
{{- $name = printf "%s-%s" (trunc 31 $release | trimSuffix "-" | trimSuffix ".") (sha256sum $release | trunc 8) -}}
{{- end -}}
{{ $name }}
{{- end }}

{{/* The release's service account. Empty stands for the namespace's default. */}}
{{- define "tvgeo.serviceAccount" -}}
{{- $account := .Values.serviceAccount | default dict -}}
{{ $account.name | default (ternary (include "tvgeo.name" .) "" (not (empty $account.create))) }}
{{- end }}

{{- define "tvgeo.releaseSelector" -}}
app.kubernetes.io/name: tvgeo
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tvgeo.selector" -}}
{{ include "tvgeo.releaseSelector" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "tvgeo.labels" -}}
{{- $root := first . -}}
{{ include "tvgeo.selector" . }}
app.kubernetes.io/version: {{ include "tvgeo.labelValue" $root.Chart.AppVersion }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ include "tvgeo.labelValue" (printf "%s-%s" $root.Chart.Name $root.Chart.Version) }}
{{- end }}

{{/* A version may hold a `+` and be of any length, and a label may not. */}}
{{- define "tvgeo.labelValue" -}}
{{ replace "+" "_" . | trunc 63 | trimAll "-_." | quote }}
{{- end }}

{{/* The rollback policy lets this only rise. Pods lack it, so that it restarts none. */}}
{{- define "tvgeo.revisionLabel" -}}
tvgeo/oldest-revision: {{ (include "tvgeo.oneWay" . | fromJson).since | int | quote }}
{{- end }}

{{/* It ends with the labels, so that more can follow. */}}
{{- define "tvgeo.metadata" -}}
name: {{ include "tvgeo.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "tvgeo.labels" . | nindent 2 }}
  {{- include "tvgeo.revisionLabel" (first .) | nindent 2 }}
{{- end }}

{{/* A file that Compose uses too, with its queries narrowed to this release. Takes the root and a path. */}}
{{- define "tvgeo.monitoringFile" -}}
{{- $root := first . -}}
{{ $root.Files.Get (last .) | replace "job='tvgeo-" (printf "namespace='%s',job='%s-" $root.Release.Namespace (include "tvgeo.name" $root)) }}
{{- end }}
