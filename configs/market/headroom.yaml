# Three services under CPU limits. How many replicas of what size does each need for a sale?
#
#   headroom plan headroom.yaml
#   headroom plan headroom.yaml --format kubernetes
version: 1

measurements:          # eight minutes of real services; the site is worked out from them
  - pods.csv           # each service's replicas, CPU limit, utilization and throttling
  - access.log.gz      # from nginx, in front of them
  - traces.jsonl.gz    # one request in ten, as OTLP; it shows who calls whom

targets:
  - product.p95 <= 80ms
  - search.p95 <= 150ms

confidence: 90%        # with no prices given, each core costs 1

scenarios:
  - {name: sale, set: {product.rate: x3, search.rate: x2}}
