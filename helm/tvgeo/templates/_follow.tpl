{{/* The `follow` value as JSON, with its defaults, and with those that are turned on as `networks`. */}}
{{- define "tvgeo.follow" -}}
{{- $follow := deepCopy (.Values.follow | default dict) -}}
{{- $_ := merge $follow (dict "storage" (dict "size" "5Gi") "mastodon" (dict "token" (dict "existingSecret" "tvgeo-mastodon-token" "key" "token"))) -}}
{{- if not (hasKey $follow "resources") -}}
{{- $_ := set $follow "resources" (dict "requests" (dict "cpu" "500m" "memory" "1Gi") "limits" (dict "memory" "1Gi")) -}}
{{- end -}}
{{- $networks := list -}}
{{- range list "bluesky" "mastodon" }}{{ if dig . "enabled" false $follow }}{{ $networks = append $networks . }}{{ end }}{{ end -}}
{{ toJson (set $follow "networks" $networks) }}
{{- end }}

{{/* One argument, whose text stays as it is: Kubernetes would expand $(NAME). Takes an option and its value. */}}
{{- define "tvgeo.argument" -}}
{{ printf "--%s=%s" (first .) (last . | replace "$" "$$") | quote }}
{{- end }}
