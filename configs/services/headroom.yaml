# Three services on Kubernetes, with a database and a mail gateway.
# How many replicas of what size does a sale need?
#
#   headroom plan
#   headroom plan --format kubernetes
version: 1

resources:
  - name: web
    kind: processor
    count: 2                       # threads that run at once
    replicas: 3
    quota: 500m                    # the CPU limit
    max_mpl: 8                     # workers, each held until its calls return
    calls: [[stock, price], mail]  # stock and price side by side, and then mail
    cost: {per_unit: 30}
  - {name: stock, kind: processor, count: 1, replicas: 2, balancer: least-busy, calls: [db], cost: {per_unit: 30}}
  - {name: price, kind: processor, count: 2, replicas: 2, request: 250m, calls: [db], cost: {per_unit: 30}}
  - {name: db, kind: processor, count: 4, max_mpl: 20}
  - {name: mail, kind: delay}

workloads:
  - name: order
    rate: 100/s
    demands: {web: 8ms, stock: 6ms, price: 2ms, db: 12ms, mail: 10ms}
    visits: {db: 4, mail: 0.25}

targets:
  - order.p95 <= 120ms

scenarios:
  - {name: sale, set: {order.rate: x2}}
