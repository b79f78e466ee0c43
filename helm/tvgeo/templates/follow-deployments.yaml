{{- $follow := include "tvgeo.follow" . | fromJson }}
{{- range $network := $follow.networks }}
{{- $source := get $follow $network }}
{{- $name := printf "%s-follow-%s" (include "tvgeo.name" $) $network }}
{{- $metadata := include "tvgeo.metadata" (list $ "follow") | fromYaml | merge (dict "name" $name) }}
{{- $pod := include "tvgeo.pod" (list $ "follow") | fromYaml }}
{{- with lookup "v1" "PersistentVolumeClaim" $.Release.Namespace $name }}
{{- $remedy := printf "Keep those values, or first grow the claim %s. For another class, turn the follower off and then on, which loses only a cache." $name }}
{{- /* The cluster writes its default class into a claim that names none. */}}
{{- $namedClass := or $follow.storage.className ((include "tvgeo.oneWay" $ | fromJson).before.follow | default "" | contains " ") }}
{{- include "tvgeo.refuseNewStorage" (list "follow" $follow.storage (ternary .spec (omit .spec "storageClassName") (not (empty $namedClass))) $remedy) }}
{{- end }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  {{- include "tvgeo.claim" $follow.storage | nindent 2 }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  # Two followers of one source would each stop the other.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "tvgeo.selector" (list $ "follow") | nindent 6 }}
      tvgeo/network: {{ $network }}
  template:
    metadata:
      {{- merge (dict "labels" (dict "tvgeo/network" $network)) $pod.metadata | toYaml | nindent 6 }}
    spec:
      {{- toYaml $pod.spec | nindent 6 }}
      terminationGracePeriodSeconds: 60
      volumes:
        - {name: cache, persistentVolumeClaim: {claimName: {{ quote $name }}}}
        {{- include "tvgeo.volumes" $ | nindent 8 }}
      containers:
        - name: follow
          {{- include "tvgeo.container" $ | nindent 10 }}
          {{- include "tvgeo.probes" $ | nindent 10 }}
          args:
            - follow
            - {{ $network }}
            - --cache=/var/lib/tvgeo/cache
            - --metrics-listen=0.0.0.0:9464
            {{- range $option, $value := dict "server" $source.server "hashtag" $source.hashtag "url" $source.url "profiles-url" $source.profilesUrl }}
            {{- with $value }}
            - {{ include "tvgeo.argument" (list $option .) }}
            {{- end }}
            {{- end }}
            {{- range $option := list "match" "language" }}
            {{- range get $follow $option | default list }}
            - {{ include "tvgeo.argument" (list $option .) }}
            {{- end }}
            {{- end }}
          ports:
            - {name: metrics, containerPort: 9464}
          {{- $own := list }}
          {{- with $source.token }}
          {{- $own = list (dict "name" "TVGEO_MASTODON_TOKEN" "valueFrom" (dict "secretKeyRef" (dict "name" .existingSecret "key" .key))) }}
          {{- end }}
          env:
            {{- include "tvgeo.env" (list $ (toJson $own) "follow") | trim | nindent 12 }}
          resources: {{ toJson $follow.resources }}
          volumeMounts:
            - {name: cache, mountPath: /var/lib/tvgeo}
            {{- include "tvgeo.volumeMounts" $ | nindent 12 }}
{{- end }}
