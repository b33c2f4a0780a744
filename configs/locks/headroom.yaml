# Threads that compute under a lock. Should they spin or block, and how many locks does it take?
#
#   headroom plan headroom.yaml
version: 1

measurements:
  - latch.csv        # real C threads on two cores, with a pthread mutex (switch) or spin lock (spin)

resources:
  - {name: cpu, kind: processor, count: 2, cost: {per_unit: 30}}
  - {name: latch, kind: lock, processor: cpu, switch_cost: fit, cost: {per_unit: 2}}
  - {name: sleep, kind: delay}

workloads:
  - name: threads
    jobs: 8
    visits: {latch: 4}            # a job takes a lock four times
    demands: {cpu: fit, latch: fit, sleep: fit}

search:
  latch.count: 1..8
  latch.strategy: [switch, spin]

targets:
  - threads.throughput >= 1450/s
