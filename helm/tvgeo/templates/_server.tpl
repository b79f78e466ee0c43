{{/*
The spec of a StatefulSet whose pods each keep state on a volume, up to the container's own arguments, ports
and variables. Takes the root and a component, which also names its values.
*/}}
{{- define "tvgeo.serverSpec" -}}
{{- $root := first . -}}
{{- $values := get $root.Values (last .) -}}
replicas: {{ include "tvgeo.checkedReplicas" . }}
serviceName: {{ include "tvgeo.name" $root }}-{{ last . }}
# One pod's long restore must not hold back the start of the others.
podManagementPolicy: Parallel
selector:
  matchLabels:
    {{- include "tvgeo.selector" . | nindent 4 }}
{{- if include "tvgeo.kubernetesFrom" (list $root "1.27") }}
# The volume of a replica that is gone holds positions that `tvgeo forget` does not reach.
persistentVolumeClaimRetentionPolicy:
  whenScaled: {{ $values.storage.whenScaled | default "Retain" }}
  whenDeleted: {{ $values.storage.whenDeleted | default "Retain" }}
{{- end }}
volumeClaimTemplates:
  - metadata: {name: state}
    spec:
      {{- include "tvgeo.claim" $values.storage | nindent 6 }}
template:
  {{- include "tvgeo.pod" . | nindent 2 }}
    {{- include "tvgeo.spread" . | nindent 4 }}
    terminationGracePeriodSeconds: 60
    volumes:
      {{- include "tvgeo.volumes" $root | nindent 6 }}
    containers:
      - name: {{ last . }}
        {{- include "tvgeo.container" $root | nindent 8 }}
        {{- include "tvgeo.probes" $root | nindent 8 }}
        resources: {{ toJson $values.resources }}
        volumeMounts:
          - {name: state, mountPath: /var/lib/tvgeo}
          {{- include "tvgeo.volumeMounts" $root | nindent 10 }}
{{- end }}
