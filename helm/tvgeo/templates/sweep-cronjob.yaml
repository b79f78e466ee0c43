{{- if .Values.sweep.enabled }}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "tvgeo.metadata" (list . "sweep") | nindent 2 }}
spec:
  schedule: {{ quote .Values.sweep.schedule }}
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 3600
  # A finished pod holds on to its scratch volume, so few are kept.
  successfulJobsHistoryLimit: 0
  failedJobsHistoryLimit: 1
  jobTemplate:
    spec:
      backoffLimit: 1
      # A sweep that is killed leaves exact positions on its volume, where `tvgeo forget` does not reach.
      ttlSecondsAfterFinished: {{ dig "keepFailedSeconds" 3600 .Values.sweep | int }}
      activeDeadlineSeconds: {{ int .Values.sweep.deadlineSeconds }}
      template:
        {{- include "tvgeo.pod" (list . "sweep") | nindent 8 }}
          restartPolicy: Never
          volumes:
            - name: scratch
              ephemeral:
                volumeClaimTemplate:
                  spec:
                    {{- include "tvgeo.claim" .Values.sweep.storage | nindent 20 }}
            {{- include "tvgeo.volumes" . | nindent 12 }}
          containers:
            - name: sweep
              {{- include "tvgeo.container" . | nindent 14 }}
              args:
                - sweep
                {{- if .Values.sweep.dask.enabled }}
                - --engine=dask
                - --scheduler=tcp://{{ include "tvgeo.name" . }}-dask-scheduler:8786
                {{- end }}
              # Without --scratch, a sweep works in TMPDIR and clears up even if it fails. Checkpoints would be of
              # no use to a retry, which gets a new volume.
              env:
                {{- include "tvgeo.env" (list . "- {name: TMPDIR, value: /var/lib/tvgeo}" "sweep") | trim | nindent 16 }}
              resources: {{ toJson .Values.sweep.resources }}
              volumeMounts:
                - {name: scratch, mountPath: /var/lib/tvgeo}
                {{- include "tvgeo.volumeMounts" . | nindent 16 }}
{{- end }}
