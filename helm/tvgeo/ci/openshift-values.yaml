# No fixed user, an account of its own, and each component on its own nodes.
fixedUser: false
serviceAccount: {create: true, annotations: {example.com/role: geo}}
podLabels: {team: geo}
nodeSelector: {pool: general, zone: a}
tolerations: [{key: shared, operator: Exists}]
worker:
  nodeSelector: {pool: ssd}
  settings: {memory-mb: 512}
sweep:
  nodeSelector: {pool: batch}
  tolerations: [{key: batch, operator: Exists}]
  dask: {enabled: true, nodeSelector: {pool: spot}}
