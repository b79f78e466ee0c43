{{/* The spec of a Dask Deployment, up to the container's own arguments. Takes the root and a component. */}}
{{- define "tvgeo.daskSpec" -}}
selector:
  matchLabels:
    {{- include "tvgeo.selector" . | nindent 4 }}
template:
  {{- include "tvgeo.pod" . | nindent 2 }}
    volumes:
      - {name: tmp, emptyDir: {}}
    containers:
      - name: {{ last . }}
        {{- include "tvgeo.container" (first .) | nindent 8 }}
        command: [with-kernels, dask]
        env:
          - name: POD_IP
            valueFrom: {fieldRef: {fieldPath: status.podIP}}
        volumeMounts:
          - {name: tmp, mountPath: /tmp}
        # Dask's HTTP server cannot be given an IPv6 address, so it is asked from inside.
        readinessProbe:
          exec: {command: [probe, "http://127.0.0.1:8787/health"]}
          timeoutSeconds: 5
{{- end }}
