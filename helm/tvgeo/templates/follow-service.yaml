{{- if (include "tvgeo.follow" . | fromJson).networks }}
apiVersion: v1
kind: Service
metadata:
  {{- include "tvgeo.metadata" (list . "follow") | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "tvgeo.selector" (list . "follow") | nindent 4 }}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
{{- end }}
