# A day of a service under Kubernetes' autoscaler. The load in day.csv is made up:
# quiet at night, two daily peaks, and a newsletter that goes out at nine.
# Which min and target keep the slowest requests quick, and what do they save?
#
#   headroom predict
#   headroom plan -o day.html
#   headroom plan --format kubernetes
version: 1

resources:
  - name: app
    kind: processor
    count: 2  # threads that run at once
    quota: 1  # the CPU limit, and the request of which the target is a share
    autoscale: {min: 2, max: 40, target: 70%, startup: 90s}
    cost: {per_unit: 30}

workloads:
  - {name: web, rate: fit, demands: {app: 50ms}}

measurements:
  - day.csv

search:
  app.autoscale.min: 1..12
  app.autoscale.target: 30..80%:5

targets:
  - web.p95 <= 350ms
