package ingest

import (
	"github.com/headroom/headroom/ingest/internal/ab"
	"github.com/headroom/headroom/ingest/internal/accesslog"
	"github.com/headroom/headroom/ingest/internal/bsdiostat"
	"github.com/headroom/headroom/ingest/internal/cloudwatch"
	"github.com/headroom/headroom/ingest/internal/gatling"
	"github.com/headroom/headroom/ingest/internal/grafana"
	"github.com/headroom/headroom/ingest/internal/hey"
	"github.com/headroom/headroom/ingest/internal/jmeter"
	"github.com/headroom/headroom/ingest/internal/k6"
	"github.com/headroom/headroom/ingest/internal/locust"
	"github.com/headroom/headroom/ingest/internal/nmon"
	"github.com/headroom/headroom/ingest/internal/perfmon"
	"github.com/headroom/headroom/ingest/internal/pgbench"
	"github.com/headroom/headroom/ingest/internal/prom"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/spans"
	"github.com/headroom/headroom/ingest/internal/sysbench"
	"github.com/headroom/headroom/ingest/internal/sysstat"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/ingest/internal/top"
	"github.com/headroom/headroom/ingest/internal/unread"
	"github.com/headroom/headroom/ingest/internal/vegeta"
	"github.com/headroom/headroom/ingest/internal/vmstat"
	"github.com/headroom/headroom/ingest/internal/wrk"
)

// formats lists every format in the order in which they are tried: those with
// an unmistakable mark first, the native table last.
func formats() []record.Format {
	return []record.Format{
		// Traces, whose attributes may quote anything.
		spans.OTLP(), spans.Jaeger(), spans.Zipkin(),

		// Utilization tools.
		sysstat.Archive(), sysstat.SadfOther(), sysstat.SadfJSON(), sysstat.IostatJSON(), sysstat.MpstatJSON(),
		sysstat.Sadf(), perfmon.Format(), nmon.Format(), unread.Pidstat(),
		sysstat.Sar(), sysstat.Mpstat(), sysstat.Iostat(), vmstat.Format(), bsdiostat.Format(),

		// Load tests.
		jmeter.XML(), jmeter.CSV(), jmeter.Report(), k6.JSON(), k6.CSV(), k6.Summary(), k6.Text(),
		locust.History(), locust.Stats(), locust.Others(),
		pgbench.TransactionLog(), pgbench.AggregateLog(), pgbench.Report(), sysbench.Format(), wrk.Format(),
		ab.Format(), hey.OhaText(), hey.Text(), hey.OhaJSON(), hey.CSV(), hey.OhaCSV(), vegeta.Text(), vegeta.JSON(),
		gatling.Log(), gatling.Console(),

		// What a load test's report may quote.
		top.Format(), unread.Others(),

		// Logs and tables.
		prom.Saved(), cloudwatch.Format(), grafana.Format(),
		accesslog.ALB(), accesslog.HAProxy(), accesslog.IIS(), accesslog.Format(),
		table.Workbook(),
		table.Text(),
	}
}
