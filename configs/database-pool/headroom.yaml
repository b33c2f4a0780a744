# PostgreSQL behind PgBouncer. How small can the connection pool be?
#
#   headroom plan headroom.yaml
version: 1

measurements:
  - pool.csv         # pgbench against a real server on one core, with several pools and clients

resources:
  - {name: cpu, kind: processor, count: 1, cost: {per_unit: 30}}
  - {name: idle, kind: delay}     # a transaction holds its connection while the client works

workloads:
  - name: app
    users: 24
    think: 30ms
    max_mpl: 64                   # the pool
    cost: {per_mpl: 1}            # each connection takes memory
    demands: {cpu: fit, idle: fit}

search:
  app.max_mpl: 1..64
  cpu.count: 1..4

targets:
  - app.response <= 35ms
  - app.throughput >= 350/s
