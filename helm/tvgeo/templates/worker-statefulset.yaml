apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tvgeo.metadata" (list . "worker") | nindent 2 }}
spec:
  {{- include "tvgeo.serverSpec" (list . "worker") | nindent 2 }}
          args: [worker, --state=/var/lib/tvgeo/state, "--metrics-listen=0.0.0.0:9464"]
          ports:
            - {name: metrics, containerPort: 9464}
          # Static membership: a pod that restarts gets back the partitions that are on its volume.
          {{- $instance := "- {name: TVGEO_INSTANCE_ID, valueFrom: {fieldRef: {fieldPath: metadata.name}}}" }}
          env:
            {{- include "tvgeo.env" (list . $instance "worker") | trim | nindent 12 }}
