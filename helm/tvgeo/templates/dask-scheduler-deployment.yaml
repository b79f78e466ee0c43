{{- if and .Values.sweep.enabled .Values.sweep.dask.enabled }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tvgeo.metadata" (list . "dask-scheduler") | nindent 2 }}
spec:
  replicas: 1
  strategy: {type: Recreate}
  {{- include "tvgeo.daskSpec" (list . "dask-scheduler") | nindent 2 }}
          args: [scheduler, "--host=[$(POD_IP)]:8786", --no-dashboard, "--dashboard-address=127.0.0.1:8787"]
          ports:
            - {name: scheduler, containerPort: 8786}
          resources: {{ toJson .Values.sweep.dask.schedulerResources }}
{{- end }}
