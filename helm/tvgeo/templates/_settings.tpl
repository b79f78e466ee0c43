{{/* Turns values into TVGEO_* variables, and Secrets into what Kafka's clients read. */}}

{{/* JSON keeps 10000000 from becoming 1e+07. */}}
{{- define "tvgeo.text" -}}
{{ ternary . (toJson .) (kindIs "string" .) }}
{{- end }}

{{/*
Takes a map of options. A map within it becomes NAME=VALUE pairs. Of two spellings of one option, `memory-mb` sorts
first and is kept, since `memory_mb` may be only the chart's default.
*/}}
{{- define "tvgeo.settingsEnv" -}}
{{- $options := dict }}
{{- range $name, $value := . }}
{{- $variable := $name | replace "-" "_" | upper }}
{{- if not (hasKey $options $variable) }}{{ $_ := set $options $variable $value }}{{ end }}
{{- end }}
{{- range $name, $value := $options }}
- name: TVGEO_{{ $name }}
  {{- if kindIs "map" $value }}
  value: "{{ range $key, $each := $value }}{{ $key }}={{ include "tvgeo.text" $each }} {{ end }}"
  {{- else }}
  value: {{ include "tvgeo.text" $value | quote }}
  {{- end }}
{{- end }}
{{- end }}

{{/*
The variables of a container that talks to Kafka, each of them once. The component's `settings` win over `extraEnv`,
which wins over the rest. Takes the root, the container's own variables as YAML, and a component.
*/}}
{{- define "tvgeo.env" -}}
{{- $root := first . -}}
{{- /* By POD_IP, the image's entrypoint knows when to listen on IPv6. */ -}}
{{- $variables := "- {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}" | fromYamlArray -}}
{{- $variables = concat $variables (index . 1 | fromYamlArray) -}}
{{- range include "tvgeo.kafkaEnv" $root | fromYamlArray -}}
{{- if not (and (eq (last $) "sweep") (include "tvgeo.shortensSweep" .)) }}{{ $variables = append $variables . }}{{ end -}}
{{- end -}}
{{- $variables = concat $variables (include "tvgeo.settingsEnv" (get $root.Values (last .) | default dict).settings | fromYamlArray) -}}
{{- $last := dict -}}
{{- range $place, $variable := $variables }}{{ $_ := set $last $variable.name $place }}{{ end -}}
{{- range $place, $variable := $variables }}{{ if eq $place (get $last $variable.name) }}
- {{ toJson $variable }}
{{- end }}{{ end }}
{{- end }}

{{/* Not empty if a shared variable would cut the 900 s in which a sweep sends its result as one transaction. */}}
{{- define "tvgeo.shortensSweep" -}}
{{ if and (eq .name "TVGEO_KAFKA_TRANSACTION_TIMEOUT_MS") (lt (int .value) 900000) }}true{{ end }}
{{- end }}

{{- define "tvgeo.kafkaEnv" -}}
{{- $kafka := .Values.kafka -}}
{{- $settings := dict "brokers" $kafka.brokers "topic_prefix" $kafka.topicPrefix "log_format" .Values.logs.format "log_level" .Values.logs.level -}}
{{- with $kafka.topicNames }}{{ $_ := set $settings "topic" . }}{{ end -}}
{{- range $name, $value := merge (deepCopy $kafka.properties) (include "tvgeo.securityProperties" $kafka | fromYaml) }}
{{- $_ := set $settings (print "kafka_" ($name | replace "_" "__" | replace "." "_")) $value }}
{{- end }}
{{- include "tvgeo.settingsEnv" $settings | trim }}
{{- with $kafka.sasl }}{{ if .existingSecret }}
- name: TVGEO_KAFKA_SASL_USERNAME
  valueFrom: {secretKeyRef: {name: {{ quote .existingSecret }}, key: {{ quote .usernameKey }}}}
- name: TVGEO_KAFKA_SASL_PASSWORD
  valueFrom: {secretKeyRef: {name: {{ quote .existingSecret }}, key: {{ quote .passwordKey }}}}
{{- end }}{{ end }}
{{- with .Values.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* Takes the `kafka` value. */}}
{{- define "tvgeo.securityProperties" -}}
security.protocol: {{ if .sasl.existingSecret }}SASL_{{ end }}{{ ternary "SSL" "PLAINTEXT" .tls.enabled }}
{{- if .sasl.existingSecret }}
sasl.mechanism: {{ .sasl.mechanism }}
{{- end }}
{{- if .tls.existingSecret }}
{{- range $property, $key := dict "ca" .tls.caKey "certificate" .tls.certKey "key" .tls.keyKey }}{{ if $key }}
ssl.{{ $property }}.location: /etc/tvgeo/tls/{{ $key }}
{{- end }}{{ end }}
{{- end }}
{{- end }}

{{- define "tvgeo.tokenEnv" -}}
{{- with .Values.service.token -}}
- name: TVGEO_TOKEN
  valueFrom: {secretKeyRef: {name: {{ quote .existingSecret }}, key: {{ quote .key }}}}
{{- end }}
{{- end }}

{{- define "tvgeo.volumes" -}}
- {name: tmp, emptyDir: {sizeLimit: 1Gi}}
{{- with .Values.kafka.tls.existingSecret }}
- {name: tls, secret: {secretName: {{ quote . }}, defaultMode: 288}}  # 0440
{{- end }}
{{- with .Values.extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "tvgeo.volumeMounts" -}}
- {name: tmp, mountPath: /tmp}
{{- if .Values.kafka.tls.existingSecret }}
- {name: tls, mountPath: /etc/tvgeo/tls, readOnly: true}
{{- end }}
{{- with .Values.extraVolumeMounts }}
{{ toYaml . }}
{{- end }}
{{- end }}
