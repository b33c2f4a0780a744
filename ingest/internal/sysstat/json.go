package sysstat

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

var jsonStart = regexp.MustCompile(`\{\s*"sysstat"\s*:`)

// jsonOf names the tool whose JSON head holds, or is "".
func jsonOf(head string) string {
	has := func(key string) bool { return strings.Contains(head, `"`+key+`"`) }
	switch {
	case !has("sysstat") || !jsonStart.MatchString(head):
		return ""
	case has("file-date") || has("data-version") || has("interval"):
		return "sadf"
	case has("avg-cpu") || has("disk"):
		return "iostat"
	}
	return "mpstat"
}

// A document gathers the reports of sysstat's JSON, which all tools lay out alike.
type document struct {
	log    *usage.Log
	host   *object
	report usage.Report
}

// take adds a row of processors or disks to the report being read.
func (d *document) take(o *object) {
	ok := true
	switch o.name {
	case "cpu-load", "cpu-load-all", "avg-cpu":
		var cpu usage.CPU
		for _, column := range slices.Sorted(maps.Keys(o.values)) {
			cpu.Add(column, o.values[column])
		}
		ok = d.report.AddCPU(cmp.Or(o.values["cpu"], "all"), cpu)
	case "disk":
		name := strings.ReplaceAll(cmp.Or(o.values["disk-device"], o.values["disk_device"]), `\/`, "/")
		if busy := cmp.Or(o.values["util-percent"], o.values["util"]); busy != "" {
			ok = d.report.AddDevice(name, usage.Percent(busy))
			d.log.ListsIdleDisks = d.log.ListsIdleDisks || allZero(slices.Collect(maps.Values(o.values)))
		} else {
			d.log.Notef("limited-recording", noUtil)
		}
	}
	if !ok {
		d.log.Skip(o.line)
	}
}

// finish returns the report that an element of "statistics" has closed, and
// whether it is the first of its host.
func (d *document) finish(o *object) (report *usage.Report, first bool) {
	if o.parent != nil && o.parent.parent != nil && o.parent.parent != d.host {
		d.host, first = o.parent.parent, true
		d.log.SetHost(d.host.values["nodename"])
		d.log.SetCPUCount(record.Number(d.host.values["number-of-cpus"]))
	}
	finished := d.report
	finished.Line, d.report = o.line, usage.Report{}
	return &finished, first
}

// readSteadyJSON reads the JSON of iostat or mpstat.
func readSteadyJSON(in *record.Input, log *usage.Steady) error {
	d := document{log: &log.Log}
	return walkObjects(in, func(o *object) error {
		if o.name != "statistics" {
			d.take(o)
			return nil
		}
		report, first := d.finish(o)
		if first {
			date, _, _ := clock.FindDate(d.host.values["date"])
			log.NewDay(date)
		}
		if stamp, ok := clock.Parse(o.values["timestamp"]); ok {
			return log.Add(report, &stamp)
		}
		return log.Add(report, nil)
	})
}
