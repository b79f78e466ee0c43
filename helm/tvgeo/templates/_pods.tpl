{{/*
What pods and containers share. They meet the restricted Pod Security profile.

`helm upgrade --reuse-values` does not read values.yaml, so a value that an installed release may lack has its
default in the templates too.
*/}}

{{/*
A component's pod values, as JSON. Its maps add to the release's, key by key, and its other values replace the
release's. Takes the root and a component.
*/}}
{{- define "tvgeo.podValues" -}}
{{- $all := (first .).Values -}}
{{- $own := ternary $all.sweep.dask (get $all (last .)) (hasPrefix "dask-" (last .)) | default dict -}}
{{- $pod := dict "serviceAccountName" ($own.serviceAccountName | default (include "tvgeo.serviceAccount" (first .))) -}}
{{- range $key := list "podLabels" "podAnnotations" "podSecurityContext" "nodeSelector" -}}
{{- $merged := deepCopy (get $all $key | default dict) -}}
{{- range $name, $value := get $own $key | default dict }}{{ $_ := set $merged $name $value }}{{ end -}}
{{- $_ := set $pod $key $merged -}}
{{- end -}}
{{- range $key := list "tolerations" "affinity" -}}
{{- $_ := set $pod $key (get (ternary $own $all (hasKey $own $key)) $key | default nil) -}}
{{- end -}}
{{ toJson $pod }}
{{- end }}

{{/* A pod's metadata and the start of its spec. Takes the root and a component. */}}
{{- define "tvgeo.pod" -}}
{{- $pod := include "tvgeo.podValues" . | fromJson -}}
metadata:
  labels:
    {{- include "tvgeo.labels" . | nindent 4 }}
    {{- with $pod.podLabels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with $pod.podAnnotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- include "tvgeo.podSpec" . | nindent 2 }}
{{- end }}

{{/* Takes the root and a component. */}}
{{- define "tvgeo.podSpec" -}}
{{- $all := (first .).Values -}}
{{- $pod := include "tvgeo.podValues" . | fromJson -}}
{{- $security := dict "runAsNonRoot" true "fsGroupChangePolicy" "OnRootMismatch" "seccompProfile" (dict "type" "RuntimeDefault") -}}
{{- if ne (toJson $all.fixedUser) "false" -}}
{{- $_ := merge $security (dict "runAsUser" 10001 "runAsGroup" 10001 "fsGroup" 10001) -}}
{{- end -}}
{{- range $name, $value := $pod.podSecurityContext }}{{ $_ := set $security $name $value }}{{ end -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- with $pod.serviceAccountName }}
serviceAccountName: {{ quote . }}
{{- end }}
securityContext: {{ toJson $security }}
imagePullSecrets: {{ toJson $all.image.pullSecrets }}
nodeSelector: {{ toJson $pod.nodeSelector }}
tolerations: {{ toJson ($pod.tolerations | default list) }}
affinity: {{ toJson ($pod.affinity | default dict) }}
{{- end }}

{{/* Not empty if the cluster is of that version or later. Takes the root and a version. */}}
{{- define "tvgeo.kubernetesFrom" -}}
{{- $kubernetes := (first .).Capabilities.KubeVersion -}}
{{ if semverCompare (printf ">=%s.0-0" (last .)) $kubernetes.Version }}true{{ end }}
{{- end }}

{{- define "tvgeo.container" -}}
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default (replace "+" "_" .Chart.AppVersion) }}"
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* /healthz holds through a restore or a broker outage of any length; only /readyz waits for those. */}}
{{- define "tvgeo.probes" -}}
startupProbe:
  httpGet: {path: /healthz, port: metrics}
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 150
livenessProbe:
  httpGet: {path: /healthz, port: metrics}
  periodSeconds: 20
  timeoutSeconds: 10
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: metrics}
  periodSeconds: 5
  timeoutSeconds: 5
{{- end }}

{{/* Takes the root and a component. */}}
{{- define "tvgeo.spread" -}}
topologySpreadConstraints:
  - maxSkew: 1
    topologyKey: kubernetes.io/hostname
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels:
        {{- include "tvgeo.selector" . | nindent 8 }}
{{- end }}

{{/* Takes a `storage` value. */}}
{{- define "tvgeo.claim" -}}
accessModes: [ReadWriteOnce]
resources: {requests: {storage: {{ .size | quote }}}}
{{- with .className }}
storageClassName: {{ quote . }}
{{- end }}
{{- end }}
