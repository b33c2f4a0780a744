package ingest

import "github.com/headroom/headroom/models"

// A Source is one entry of a site's measurements: a Path or a Prometheus server.
type Source struct {
	Path       string // a file, a glob, a folder, or "-" for standard input
	Prometheus *Prometheus

	Set []models.Setting // what was run, where the measurements have no column for it

	// Sampling is the share of the requests that the source has, up to 1; 0 selects all.
	Sampling float64

	TimeField string // where a log keeps the response time: a JSON key, a label, or a position; "" to guess
	TimeUnit  string // its unit: s, ms, us or ns; "" to guess
	Zone      string // of clocks that state none, as UTC, +02:00 or Europe/Oslo; "" to line the series up
	Address   string // what a saved Prometheus reply measures, or whose utilization CPU figures are

	Exclude []string // patterns of files and folders to leave out, such as warmup* or old/*.csv
	Columns []Column // what the columns of its tables mean, where their names do not say
	Group   string   // which runs to use if they are of several systems, or "all"; it holds for every source
}

// A Column says what a table's column means, in the words of a header: "users", "response (ms)", or "ignore".
type Column struct {
	Name    string
	Meaning string
}

// Prometheus says what to ask a server that speaks the Prometheus HTTP API.
type Prometheus struct {
	URL      string
	Range    string // 7d back from now, or two RFC 3339 times as START..END
	Step     string // such as 1m
	Queries  []Query
	Presets  []string // ready-made queries: node, http, http:METRIC, kubernetes, istio or spans; the first two, if there are no Queries either
	Selector string   // label matchers for the presets, such as job="shop"
	TokenEnv string   // the environment variable that holds a bearer token
	Tenant   string   // of Mimir or Cortex, sent as X-Scope-OrgID
}

// A Query is the PromQL that measures one address.
type Query struct {
	Address string
	PromQL  string
}
