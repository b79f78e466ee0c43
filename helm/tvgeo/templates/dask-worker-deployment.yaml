{{- if and .Values.sweep.enabled .Values.sweep.dask.enabled }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tvgeo.metadata" (list . "dask-worker") | nindent 2 }}
spec:
  replicas: {{ .Values.sweep.dask.workers }}
  {{- include "tvgeo.daskSpec" (list . "dask-worker") | nindent 2 }}
          args:
            - worker
            - tcp://{{ include "tvgeo.name" . }}-dask-scheduler:8786
            - --host=[$(POD_IP)]
            - --nthreads={{ .Values.sweep.dask.threads }}
            # All of the container's memory. Dask would take only its threads' share of the node's cores.
            - --memory-limit=1.0
            - --local-directory=/tmp/dask
            - --no-dashboard
            - --dashboard-address=127.0.0.1:8787
          resources: {{ toJson .Values.sweep.dask.workerResources }}
{{- end }}
