# Names that would act if a report took them for markup.
version: 1
resources:
  - {name: "<img src=x onerror=console.log(1)>", kind: processor, cost: {per_unit: 10}}
  - {name: "\"></svg></style><script>console.log(2)</script>", kind: channel, cost: {per_unit: 5}}
workloads:
  - name: "{{.Title}} &amp; <style>*{display:none}</style>"
    rate: 8/s
    demands:
      "<img src=x onerror=console.log(1)>": 100ms
      "\"></svg></style><script>console.log(2)</script>": 50ms
targets:
  - response <= 250ms
