# Both live networks, on one topic of study.
follow:
  match: [flood, flash flood]
  language: [en]
  bluesky: {enabled: true}
  mastodon: {enabled: true, server: mastodon.example}
worker:
  settings: {set: {window_days: 7}}
monitoring:
  prometheusRule: {enabled: true}
