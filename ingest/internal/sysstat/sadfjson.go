package sysstat

import (
	"cmp"
	"slices"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// SadfJSON is the output of sadf -j.
func SadfJSON() record.Format {
	return record.Format{
		Name:   "sadf",
		Detect: func(head string) bool { return jsonOf(head) == "sadf" },
		Read:   readSadfJSON,
	}
}

func readSadfJSON(in *record.Input, out *record.File) error {
	d := document{log: &usage.Log{File: out}}
	var timestamp map[string]string
	var boots []boot
	var hand clock.Hand
	err := walkObjects(in, func(o *object) error {
		switch o.name {
		case "timestamp":
			timestamp = o.values
		case "statistics":
			report, _ := d.finish(o)
			at := timestamp
			timestamp = nil
			return addSadfReport(d.log, &hand, report, timeOf(at), at["interval"])
		case "boot":
			stamp, ok := clock.Parse(timeOf(o.values))
			if count := record.Number(o.values["cpu_count"]); ok && count >= 1 && count <= 1<<20 {
				boots = append(boots, boot{stamp.Instant(false).Unix(), int(count)})
			}
		default:
			d.take(o)
		}
		return nil
	})
	d.log.Close(sadfAdvice)
	applyBoots(boots, out.Samples)
	return err
}

// timeOf spells a time that is split into members as sadf -d would.
func timeOf(members map[string]string) string {
	if _, ok := clock.Epoch(members["time"]); ok {
		return members["time"]
	}
	text := members["date"] + " " + members["time"] + " " + members["tz"]
	if members["utc"] == "1" {
		text += "UTC"
	}
	return text
}

// A boot is a restart, after which the number of processors may differ.
type boot struct {
	epoch    int64
	cpuCount int
}

// applyBoots is needed because the restarts are listed after all the reports.
func applyBoots(boots []boot, samples []record.Sample) {
	byTime := func(b boot, epoch int64) int { return cmp.Compare(b.epoch, epoch) }
	slices.SortStableFunc(boots, func(a, b boot) int { return byTime(a, b.epoch) })
	for i := range samples {
		if after, _ := slices.BinarySearchFunc(boots, samples[i].End.Unix(), byTime); after > 0 {
			samples[i].CPUCount = boots[after-1].cpuCount
		}
	}
}
