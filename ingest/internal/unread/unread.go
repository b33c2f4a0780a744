// Package unread knows output that cannot be planned from, to say what to record instead.
package unread

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A kind is one tool's output.
type kind struct {
	name   string
	mark   string // text that every such file has, which is quicker to find than the pattern
	layout string // a regular expression
	advice string
}

const (
	forContainers = "it has no times; record the containers in Prometheus, or the machine with sar -u 60"
	forFio        = "write a table headed users,throughput,response, with iodepth × numjobs, IOPS and the mean lat of each run"
	forSpans      = "send the spans to the Collector's file exporter"
	forVegeta     = "convert them with: vegeta report -type=json FILE > report.json"
)

func kinds() []kind {
	return []kind{
		{"the output of docker stats", "MEM USAGE", `CPU %\W+MEM USAGE`, forContainers},
		{"the output of docker stats", `"CPUPerc"`, `"CPUPerc"\s*:\s*"[\d-]`, forContainers},
		{"the output of kubectl top", "CPU(cores)", `NAME\s+CPU\(cores\)`, forContainers},
		{"the output of fio", "fio", `(?m)^fio-\d+\.\d|"fio version"|^\d;fio-\d`, forFio},
		{"the output of fio", "ioengine=", `\(g=\d+\): rw=`, forFio},
		{"Gatling's binary log", "\x00\x00\x00\x00", `\A\x00{4}[\x05-\x20]\d+\.\d+\.\d`, "save what Gatling prints on the console, whose summary is read"},
		{"vegeta's binary results", "Latency", `(?s)\A.{1,12}\x06Result.{0,200}\x07Latency`, forVegeta},
		{"vegeta's results as CSV", ",", `\A\d{19},\d{1,3},\d+,\d+,\d+,`, forVegeta},
		{"the percentiles of ab -e", "Percentage served", `\APercentage served,Time in ms`, "save what ab prints, which has the throughput"},
		{"the plot data of ab -g", "starttime", `\Astarttime\tseconds\tctime`, "save what ab prints, which has the concurrency and the failures"},
		{"the CSV of CloudWatch's console", "Full label", `(?m)^StatusCode,.*\n(?:.*\n)?Full label,`, "save the JSON of aws cloudwatch get-metric-data"},
		{"rows of an IIS log without their header", " - ", `\A\d{4}-\d\d-\d\d \d\d:\d\d:\d\d (?:\S+ ){1,3}[A-Z]+ /\S* \S+ \d+ .* \d{3} \d+ \d+(?: \d+)+\s`, "put the log's #Fields line above them"},
		{"the JSON of Zipkin's first API", `"binaryAnnotations"`, `\A\s*\[`, "fetch the traces from /api/v2"},
		{"the output of OpenTelemetry's console exporter", "{", `"SpanContext":\s*\{\s*"TraceID"|"context":\s*\{\s*"trace_id":\s*"0x`, forSpans},
		{"the output of the Collector's debug exporter", "ResourceSpans #", `ResourceSpans #\d`, forSpans},
		{"the output of BusyBox's or macOS's top", "idle", `(?m)^CPU: +[\d.]+% usr |^CPU usage: [\d.]+% user`, "record with iostat, or on Linux with sar -u 60"},
	}
}

func (k kind) fits(head string) bool {
	return strings.Contains(head, k.mark) && regexp.MustCompile(k.layout).MatchString(head)
}

func (k kind) refuse() error {
	return fmt.Errorf("%w, but %s; %s", record.ErrUnknown, k.name, k.advice)
}

// Others refuses the kinds that no other format would claim. As they may share a file with
// a load test's report, it is tried after those.
func Others() record.Format {
	find := func(head string) int {
		return slices.IndexFunc(kinds(), func(k kind) bool { return k.fits(head) })
	}
	return record.Format{
		Name:   "unread",
		Detect: func(head string) bool { return find(head) >= 0 },
		Read: func(in *record.Input, _ *record.File) error {
			_, head, err := record.Peek(in)
			if at := find(head); at >= 0 {
				return kinds()[at].refuse()
			}
			return cmp.Or(err, record.ErrUnknown)
		},
	}
}

// Pidstat refuses the output of pidstat, which starts like that of sar and must be tried before it.
func Pidstat() record.Format {
	k := kind{
		"the output of pidstat", "Command", `(?m)^(?:#|\d).*\s(?:PID|TID)\s.*\sCommand\s*$`,
		"its percentages are of one core, and of some processes only; record the whole machine with sar -u 60",
	}
	return record.Format{
		Name:   "unread",
		Detect: func(head string) bool { return !strings.Contains(head, "%idle") && k.fits(head) },
		Read:   func(*record.Input, *record.File) error { return k.refuse() },
	}
}
