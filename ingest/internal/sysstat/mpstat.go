package sysstat

import (
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

const mpstatAdvice = "record with an interval: mpstat 10"

// Mpstat is the text that mpstat prints.
func Mpstat() record.Format {
	return record.Format{
		Name:   "mpstat",
		Detect: func(head string) bool { return tablesOf(head) == "mpstat" },
		Read:   func(in *record.Input, out *record.File) error { return readTables(in, out, mpstatAdvice) },
	}
}

// MpstatJSON is the output of mpstat -o JSON.
func MpstatJSON() record.Format {
	return record.Format{
		Name:   "mpstat",
		Detect: func(head string) bool { return jsonOf(head) == "mpstat" },
		Read: func(in *record.Input, out *record.File) error {
			log := &usage.Steady{Log: usage.Log{File: out}}
			if err := readSteadyJSON(in, log); err != nil {
				return err
			}
			log.Close(mpstatAdvice)
			if len(out.Samples) == 1 {
				out.Warnf("missing-field", "there is one report only, which covers the time since boot unless mpstat was given an interval")
			}
			return nil
		},
	}
}
