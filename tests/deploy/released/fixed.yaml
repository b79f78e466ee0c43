# Release.fixed_parts() of chart 0.1.0 as first released, with ci/secured-values.yaml. Never change an entry.
ConfigMap/geo-tvgeo-dashboard: {}
CronJob/geo-tvgeo-sweep: {}
Deployment/geo-tvgeo-dask-scheduler:
  selector:
    matchLabels: {app.kubernetes.io/component: dask-scheduler, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
Deployment/geo-tvgeo-dask-worker:
  selector:
    matchLabels: {app.kubernetes.io/component: dask-worker, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
Job/geo-tvgeo-topics: {}
NetworkPolicy/geo-tvgeo-dask: {}
NetworkPolicy/geo-tvgeo-ingress: {}
Pod/geo-tvgeo-test: {}
PodDisruptionBudget/geo-tvgeo-service:
  selector:
    matchLabels: {app.kubernetes.io/component: service, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
PodDisruptionBudget/geo-tvgeo-worker:
  selector:
    matchLabels: {app.kubernetes.io/component: worker, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
PrometheusRule/geo-tvgeo-alerts: {}
Service/geo-tvgeo-dask-scheduler:
  selector: {app.kubernetes.io/component: dask-scheduler, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
Service/geo-tvgeo-service:
  selector: {app.kubernetes.io/component: service, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
Service/geo-tvgeo-worker:
  clusterIP: None
  selector: {app.kubernetes.io/component: worker, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
ServiceMonitor/geo-tvgeo-metrics:
  selector:
    matchLabels: {app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
StatefulSet/geo-tvgeo-service:
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/component: service, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
  serviceName: geo-tvgeo-service
  volumeClaimTemplates:
  - metadata: {name: state}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 10Gi}
StatefulSet/geo-tvgeo-worker:
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/component: worker, app.kubernetes.io/instance: geo, app.kubernetes.io/name: tvgeo}
  serviceName: geo-tvgeo-worker
  volumeClaimTemplates:
  - metadata: {name: state}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 20Gi}
