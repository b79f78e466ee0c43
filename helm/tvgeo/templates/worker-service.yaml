apiVersion: v1
kind: Service
metadata:
  {{- include "tvgeo.metadata" (list . "worker") | nindent 2 }}
  annotations:
    tvgeo/fixed: {{ (include "tvgeo.oneWay" . | fromJson).fixed | toJson | quote }}
spec:
  clusterIP: None
  selector:
    {{- include "tvgeo.selector" (list . "worker") | nindent 4 }}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
