package configs

import "github.com/headroom/headroom/models"

// This file is the layout of a site file. Its types, with the settings of the
// vocabulary, drive the check for unknown keys, the decoding, the order of saved
// keys and the JSON Schema. A field tagged short may be written alone, in place of
// its whole entry. One tagged after is saved after that setting.

// formatVersion is the latest layout that this release reads, and the one it writes.
const formatVersion = 1

// A scalar is one value, as it was typed. The zero scalar is one that was left out.
type scalar struct {
	Key, Text string
	Line      int
	Rank      int // its place among all values of the file, as maps keep no order
}

func (s scalar) given() bool { return s.Line > 0 }

type siteFile struct {
	Schema       scalar             `key:"$schema" doc:"For editors: where this schema is."`
	Version      scalar             `key:"version" doc:"The format of this file: 1."`
	Resources    []resourceEntry    `key:"resources" doc:"What jobs use and may have to wait for."`
	Workloads    []workloadEntry    `key:"workloads" doc:"Streams of jobs that behave alike."`
	Measurements []measurementEntry `key:"measurements" doc:"Files or servers to calibrate from."`
	BusyPeriod   scalar             `key:"busy_period" doc:"Whose load a rate marked fit is: auto, peak, a percentile such as p99, a time of day such as 09:00..11:00, or START..END."`
	Search       searchEntry        `key:"search" doc:"What a plan may change: an address and a range such as 1..32, or a list."`
	Balance      [][]scalar         `key:"balance" doc:"Groups of workloads whose summed rate a plan may divide among them."`
	Targets      []scalar           `key:"targets" doc:"What a plan must meet, such as web.p95 <= 500ms."`
	Confidence   scalar             `key:"confidence" doc:"The least chance with which a plan must meet the targets, such as 90%."`
	Objective    scalar             `key:"objective" doc:"minimize or maximize, and a measure. The default is minimize cost."`
	Scenarios    []scenarioEntry    `key:"scenarios" doc:"Changes under which the targets must still hold."`
	Calibrated   calibratedEntry    `key:"calibrated" doc:"What a saved calibration rested on."`
}

// settingValues holds the one value of each setting that was given, or its value at each resource.
type settingValues map[models.Field][]scalar

type resourceEntry struct {
	Name      scalar        `key:"name" doc:"Compared without regard to case."`
	Kind      scalar        `key:"kind" doc:"How it serves its jobs." words:"processor channel delay lock"`
	Settings  settingValues `key:"settings" of:"resource"`
	Rates     []scalar      `key:"rates" after:"batching" doc:"The working rate with 1, 2, … jobs present; the last repeats."`
	Processor scalar        `key:"processor" after:"background" doc:"Of a lock: the processor that runs its serial program."`
	Calls     [][]scalar    `key:"calls" after:"max_mpl" doc:"What a visit calls after its own service, in order. The members of an inner list are called side by side."`
}

type workloadEntry struct {
	Name     scalar                       `key:"name" doc:"Compared without regard to case."`
	Settings settingValues                `key:"settings" of:"workload"`
	Routing  map[string]map[string]scalar `key:"routing" after:"service" doc:"Probabilities of moving from start, and from each resource."`
	Match    scalar                       `key:"match" after:"variability" doc:"Regular expression on METHOD /path, or on a load test's label."`
}

type measurementEntry struct {
	File      scalar            `key:"file" short:"" doc:"A file, glob or folder, relative to the site file."`
	Set       map[string]scalar `key:"set" doc:"What was run, where the measurements do not say."`
	Sampling  scalar            `key:"sampling" doc:"The share of the requests that a sampled log has, such as 10% or 1/100."`
	TimeField scalar            `key:"time_field" doc:"Where a log keeps the response time."`
	TimeUnit  scalar            `key:"time_unit" doc:"The unit of that time." words:"s ms us ns"`
	Zone      scalar            `key:"zone" doc:"Of clocks that state none: UTC, +02:00 or Europe/Oslo."`
	Address   scalar            `key:"address" doc:"What a saved Prometheus reply measures, or whose utilization CPU figures are."`
	Exclude   []scalar          `key:"exclude" doc:"Patterns of files and folders to leave out."`
	Columns   map[string]scalar `key:"columns" doc:"What a table's column means, such as users, response (ms) or ignore."`
	Group     scalar            `key:"group" doc:"Which runs to use if they are of several systems, or all."`

	Prometheus scalar            `key:"prometheus" doc:"Instead of file: the URL of a Prometheus server."`
	Range      scalar            `key:"range" doc:"7d back from now, or START..END."`
	Step       scalar            `key:"step" doc:"The length of an interval, such as 1m."`
	Queries    map[string]scalar `key:"queries" doc:"PromQL for each address."`
	Presets    []scalar          `key:"presets" doc:"Ready-made queries: node, http, http:METRIC, kubernetes, istio or spans."`
	Selector   scalar            `key:"selector" doc:"Label matchers for the presets."`
	TokenEnv   scalar            `key:"token_env" doc:"The environment variable that holds a bearer token."`
	Tenant     scalar            `key:"tenant" doc:"The tenant of a Mimir or Cortex cluster."`
}

type searchEntry struct {
	Machine []machineEntry      `key:"machine" doc:"A catalogue of whole machines, or a CSV price list."`
	Ranges  map[string][]scalar `key:",remain"`
}

type machineEntry struct {
	File scalar            `key:"file" short:"" doc:"A CSV price list with the columns name, cost, and addresses."`
	Name scalar            `key:"name" doc:"The value of the setting machine."`
	Cost scalar            `key:"cost" doc:"The machine's price."`
	Set  map[string]scalar `key:"set" doc:"What the machine has."`
}

type scenarioEntry struct {
	Name scalar            `key:"name" doc:"For the output."`
	Set  map[string]scalar `key:"set" doc:"Values, or changes such as x3, plus 2 and minus 1."`
}

type calibratedEntry struct {
	Measured     map[string]scalar `key:"measured" doc:"The range LOW..HIGH that was measured at each address."`
	Timeless     scalar            `key:"timeless" doc:"true if no time was measured, so that none is predicted."`
	Contradicted scalar            `key:"contradicted" doc:"true if the site disagrees with its measurements, so that no chance is claimed."`
	StandIns     []scalar          `key:"stand_ins" doc:"Resources that only stand for whatever limits the system; their measures are not shown."`
	Diagnostics  []diagnosticEntry `key:"diagnostics" doc:"Doubts about the calibration, and what it assumed. They come with every answer."`
	Warnings     []scalar          `key:"warnings" doc:"Further doubts, as plain text."`
	Caveats      []caveatEntry     `key:"caveats" doc:"Warnings about settings that the measurements say little about."`
	Misfit       misfitEntry       `key:"misfit" doc:"The error that the draws leave out."`
	Evidence     evidenceEntry     `key:"evidence" doc:"What was measured, which predictions are held to."`
	Draws        map[string]scalar `key:"draws" doc:"For each uncertain address: its saved value, then its value in each draw."`
}

type diagnosticEntry struct {
	Code     scalar   `key:"code" doc:"The kind of doubt, such as littles-law."`
	Severity scalar   `key:"severity" doc:"How much it bears on an answer." words:"note warning serious"`
	Text     scalar   `key:"text" doc:"What is the matter, and what to do about it."`
	Address  scalar   `key:"address" doc:"The setting or measure that it is about."`
	Origins  []scalar `key:"origins" doc:"The files or rows that it is about."`
}

type caveatEntry struct {
	Unless map[string]scalar `key:"unless" doc:"The setting as it was calibrated."`
	Code   scalar            `key:"code" doc:"The code of the warning."`
	Warn   scalar            `key:"warn" doc:"What to say at any other value."`
}

type evidenceEntry struct {
	Resources   []resourceEntry   `key:"resources" doc:"As they were calibrated."`
	Workloads   []workloadEntry   `key:"workloads" doc:"As they were calibrated."`
	Points      []pointEntry      `key:"points" doc:"The configurations that were measured."`
	Corrections []correctionEntry `key:"corrections" doc:"What the site leaves unexplained."`
	Floors      map[string]scalar `key:"floors" doc:"For a response time: the least that it can be at each point, and wherever things can only be worse."`
}

type pointEntry struct {
	Set        map[string]scalar `key:"set" doc:"The load and the other settings that were run."`
	Strain     scalar            `key:"strain" doc:"The jobs for each unit of the fullest resource, and the share of their time that they waited."`
	Overloaded scalar            `key:"overloaded" doc:"true if the system did not keep up."`
}

type correctionEntry struct {
	Of      scalar      `key:"of" doc:"The measure."`
	Fitted  scalar      `key:"fitted" doc:"The site's value at each point."`
	Factors scalar      `key:"factors" doc:"What that is multiplied by."`
	Trend   scalar      `key:"trend" doc:"Beyond the heaviest point, the power of the value by which the factor changes."`
	Doubt   spreadEntry `key:"doubt" doc:"What it adds to the misfit."`
}

type misfitEntry struct {
	Throughput  spreadEntry `key:"throughput" doc:"Of workloads with users or jobs."`
	Response    spreadEntry `key:"response" doc:"Of response times and queues."`
	Utilization spreadEntry `key:"utilization" doc:"Of utilization and useful."`
	Load        spreadEntry `key:"load" doc:"Of the work that arrivals bring to the queues."`
	Waiting     spreadEntry `key:"waiting" doc:"Of the time that is spent waiting."`
	Percentiles scalar      `key:"percentiles" doc:"What percentiles have on top of response."`
}

type spreadEntry struct {
	Within scalar `key:"within" doc:"Standard deviation of the log error, within what was measured."`
	Wander scalar `key:"wander" doc:"The part that grows with the root of the distance beyond it."`
	Beyond scalar `key:"beyond" doc:"The part that grows with that distance."`
}
