// Package sysstat reads the output of sar, sadf, iostat and mpstat.
package sysstat

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

var (
	linuxBanner = regexp.MustCompile(`^\s*Linux \S+ \(([^)]*)\)(.*)`)
	unixBanner  = regexp.MustCompile(`^\s*(?:SunOS|AIX|HP-UX) (\S+) .*(\s\S+/\S+)\s*$`)
	cpuCount    = regexp.MustCompile(`\((\d+) CPU\)`)
	partition   = regexp.MustCompile(`^\s*System configuration:.*\blcpu=(\d+)`)
)

// readBanner takes the host and the processors from the line that starts a
// run, and returns its date, which may be zero.
func readBanner(line string, log *usage.Log) (date clock.Date, ok bool) {
	match := linuxBanner.FindStringSubmatch(line)
	if match == nil {
		if match = unixBanner.FindStringSubmatch(line); match == nil {
			return date, false
		}
	}
	log.SetHost(match[1])
	readCPUCount(match[2], log)
	date, _, _ = clock.FindDate(match[2])
	return date, true
}

// readCPUCount takes the number of processors from a banner or a restart.
func readCPUCount(text string, log *usage.Log) {
	if match := cpuCount.FindStringSubmatch(text); match != nil {
		log.SetCPUCount(record.Number(match[1]))
	}
}

// readPartition takes the number of processors from the line under AIX's banner.
func readPartition(line string, log *usage.Log) {
	if match := partition.FindStringSubmatch(line); match != nil {
		log.SetCPUCount(record.Number(match[1]))
		if strings.Contains(strings.ToLower(line), "mode=uncapped") {
			log.Warnf("shared-processors", "an uncapped partition borrows processors as it needs them, so its utilization does not show how much room is left")
		}
	}
}

// isHeader tells the names of columns from a row, which holds some number.
func isHeader(fields []string) bool {
	for _, field := range fields {
		if record.Number(strings.TrimRight(field, "%kMGTPB")) >= 0 {
			return false
		}
	}
	return len(fields) > 0
}
