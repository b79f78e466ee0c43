apiVersion: v2
name: tvgeo
description: A streaming geotagger on Kafka, with its lookup service and periodic sweep
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.25.0-0"
keywords: [kafka, geolocation, streaming]
annotations:
  # The format in which this version's workers keep their state.
  tvgeo/state-format: "3"
