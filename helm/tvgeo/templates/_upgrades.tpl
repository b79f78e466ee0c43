{{/*
Refuses an upgrade that would fail half-way, and marks the revisions that a rollback may not return to. These read
the cluster, so under `helm template` they find nothing.
*/}}

{{/* A `storage` value as text that is the same however the size is spelled, since Kubernetes respells it. */}}
{{- define "tvgeo.storageText" -}}
{{- $units := dict "m" 1e-3 "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "P" 1e15 "Ki" 0x1p10 "Mi" 0x1p20 "Gi" 0x1p30 "Ti" 0x1p40 "Pi" 0x1p50 -}}
{{- $number := regexFind "^[0-9.]+" .size -}}
{{ mulf $number (get $units (trimPrefix $number .size)) | int64 }}{{ with .className }} {{ . }}{{ end }}
{{- end }}

{{/* Fails if claims would have to change. Takes a component, its `storage`, a live claim spec, and a remedy. */}}
{{- define "tvgeo.refuseNewStorage" -}}
{{- $wanted := index . 1 -}}
{{- $claim := index . 2 -}}
{{- $live := dict "size" $claim.resources.requests.storage "className" $claim.storageClassName -}}
{{- if ne (include "tvgeo.storageText" $live) (include "tvgeo.storageText" $wanted) -}}
{{- fail (printf "%s.storage is %s of the class %q, and an upgrade cannot make it %s of the class %q. Nothing was changed. %s" (first .) $live.size (default "" $live.className) $wanted.size (default "" $wanted.className) (last .)) -}}
{{- end -}}
{{- end }}

{{/* A StatefulSet's replicas, unless they or its storage cannot be applied. Takes the root and a component. */}}
{{- define "tvgeo.checkedReplicas" -}}
{{- $root := first . -}}
{{- $values := get $root.Values (last .) -}}
{{- $name := printf "%s-%s" (include "tvgeo.name" $root) (last .) -}}
{{- $kubectl := printf "kubectl --namespace %s" $root.Release.Namespace -}}
{{- $live := lookup "apps/v1" "StatefulSet" $root.Release.Namespace $name -}}
{{- $running := dig "spec" "replicas" 1 $live | int -}}
{{- $wanted := ternary $running (int $values.replicas) (kindIs "invalid" $values.replicas) -}}
{{- if $live -}}
{{- $remedy := printf "Keep those values. Or grow or replace the claims state-%s-*, run `%s delete statefulset %s --cascade=orphan`, which leaves the pods running, and upgrade again." $name $kubectl $name -}}
{{- include "tvgeo.refuseNewStorage" (list (last .) $values.storage (first $live.spec.volumeClaimTemplates).spec $remedy) -}}

{{- /* Helm 3 overrules whoever else has set the replicas. Helm 4 applies on the server, which refuses that. */ -}}
{{- $scaler := "" }}{{ $isApplied := false -}}
{{- range $live.metadata.managedFields -}}
{{- $fields := dig "fieldsV1" "f:spec" dict . -}}
{{- if hasKey $fields "f:serviceName" }}{{ $isApplied = or $isApplied (eq .operation "Apply") -}}
{{- else if hasKey $fields "f:replicas" }}{{ $scaler = .manager }}{{ end -}}
{{- end -}}
{{- if and $scaler (ne $wanted $running) (or $isApplied (eq $wanted 0)) -}}
{{- fail (printf "%s has scaled %s to %d, but %s.replicas is %d. Nothing was changed. Set %s.replicas=%d, or first run `%s scale statefulset %s --replicas=%d`." $scaler $name $running (last .) $wanted (last .) $running $kubectl $name $wanted) -}}
{{- end -}}
{{- else if and $root.Release.IsUpgrade (not $values.replicas) (lookup "v1" "Pod" $root.Release.Namespace (print $name "-0")) -}}
{{- fail (printf "%s has pods but no StatefulSet, and this upgrade would stop them. Nothing was changed. Set %s.replicas to their number." $name (last .)) -}}
{{- end -}}
{{ $wanted }}
{{- end }}

{{/*
As JSON: `fixed`, which is what a rollback cannot take back; the same `before` this revision; and `since`, the revision
that last changed any of it, or 0. The workers' Service carries them from each revision to the next.
*/}}
{{- define "tvgeo.oneWay" -}}
{{- $format := index .Chart.Annotations "tvgeo/state-format" -}}
{{- $fixed := dict "format" $format -}}
{{- $follow := include "tvgeo.follow" . | fromJson -}}
{{- range $component, $storage := dict "worker" .Values.worker.storage "service" (and .Values.service.enabled .Values.service.storage) "follow" (and $follow.networks $follow.storage) -}}
{{- with $storage }}{{ $_ := set $fixed $component (include "tvgeo.storageText" .) }}{{ end -}}
{{- end -}}
{{- $since := 0 }}{{ $before := dict -}}
{{- with lookup "v1" "Service" .Release.Namespace (print (include "tvgeo.name" .) "-worker") -}}
{{- $since = dig "labels" "tvgeo/oldest-revision" 0 .metadata | int -}}
{{- $before = dig "annotations" "tvgeo/fixed" `{"format": "2"}` .metadata | fromJson -}}
{{- if gt (int $before.format) (int $format) -}}
{{- fail (printf "This release keeps its state in format %s, and this chart's workers read only up to %s. Nothing was changed. Install it as a new release, with another kafka.topicPrefix." $before.format $format) -}}
{{- end -}}
{{- range $key, $value := $before -}}
{{- if not (hasKey $fixed $key) }}{{ $_ := set $fixed $key $value -}}
{{- else if ne $value (get $fixed $key) }}{{ $since = $.Release.Revision }}{{ end -}}
{{- end -}}
{{- end -}}
{{ toJson (dict "fixed" $fixed "before" $before "since" $since) }}
{{- end }}
