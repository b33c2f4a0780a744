# A small web shop. How many cores does it need to get through a sale?
#
#   headroom plan headroom.yaml
version: 1

measurements:        # five minutes of a real service on two cores
  - sar.txt          # from: sar -u 5
  - access.log.gz    # from nginx, with $request_time at the end of each line

resources:
  - {name: cpu, kind: processor, count: 2, cost: {per_unit: 30}}
  - {name: other, kind: delay}    # time off the processor, such as the payment service

workloads:           # no demands are given, so all are calibrated; a rate of fit is the busy period
  - {name: browse, rate: fit, match: "^GET /browse"}
  - {name: search, rate: fit, match: "^GET /search"}
  - {name: checkout, rate: fit, match: "^GET /checkout"}

search:
  cpu.count: 1..16

targets:
  - browse.p95 <= 50ms
  - checkout.p95 <= 250ms
  - cpu.utilization <= 75%

confidence: 90%      # the least chance of meeting them, given what the measurements leave unsure

scenarios:           # the targets must hold here too
  - {name: sale, set: {browse.rate: x3, search.rate: x3, checkout.rate: x5}}
