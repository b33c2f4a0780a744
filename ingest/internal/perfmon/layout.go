package perfmon

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// A layout is where a header puts the counters that are read; -1 if nowhere.
type layout struct {
	cpu   processors
	disks []disk
}

// processors are the columns of one object's instance _Total.
type processors struct {
	busy, user, idle int
	instances        map[string]bool
}

type disk struct {
	name string
	idle int
}

// A processor is numbered 3, or 0,3 with its group.
var oneProcessor = regexp.MustCompile(`^\d+(,\d+)?$`)

func newLayout(header []string, log *usage.Log) layout {
	var host string
	cpus := map[string]*processors{processor: {-1, -1, -1, map[string]bool{}}, processorInfo: {-1, -1, -1, map[string]bool{}}}
	disks := map[string][]disk{}
	hasDiskTime := false
	for i, cell := range header {
		c, ok := parseCounter(cell)
		isDisk := c.object == physicalDisk || c.object == logicalDisk
		if !ok || cpus[c.object] == nil && !isDisk {
			continue
		}
		if host = cmp.Or(host, c.host); !strings.EqualFold(host, c.host) {
			log.Warnf("several-hosts", "only the counters of %q are read; give each machine a file of its own, with relog -c", host)
			continue
		}
		switch {
		case !isDisk:
			cpus[c.object].add(c, i)
		case c.name == idleTime && !strings.EqualFold(c.instance, "_Total"):
			disks[c.object] = append(disks[c.object], disk{c.instance, i})
		case c.name == diskTime:
			hasDiskTime = true
		}
	}
	l := layout{cpu: *cpus[processor], disks: disks[physicalDisk]}
	// Processor sees one group of 64 processors at most.
	if info := cpus[processorInfo]; !l.cpu.measured() || info.measured() && len(info.instances) > len(l.cpu.instances) {
		l.cpu = *info
	}
	if l.disks == nil {
		l.disks = disks[logicalDisk]
	}
	if l.disks == nil && hasDiskTime {
		log.Notef("limited-recording", `%% Disk Time is a queue's length, not a utilization, and is left out; record \PhysicalDisk(*)\%% Idle Time`)
	}
	log.SetHost(host)
	log.SetCPUCount(float64(max(len(cpus[processor].instances), len(cpus[processorInfo].instances))))
	return l
}

func (p *processors) add(c counter, column int) {
	switch {
	case oneProcessor.MatchString(c.instance):
		p.instances[c.instance] = true
	case !strings.EqualFold(c.instance, "_Total"):
	case c.name == processorTime:
		p.busy = column
	case c.name == userTime:
		p.user = column
	case c.name == idleTime:
		p.idle = column
	}
}

func (p *processors) measured() bool { return p.busy >= 0 || p.idle >= 0 }

// report leaves out the values that are missing, as is common.
func (l *layout) report(line int, cells []string) *usage.Report {
	percent := func(column int) float64 { return usage.Percent(columns.Cell(cells, column)) }
	busy := percent(l.cpu.busy)
	if l.cpu.busy < 0 {
		busy = 100 - percent(l.cpu.idle)
	}
	report := &usage.Report{Line: line}
	report.AddCPU("all", usage.Busy(busy, percent(l.cpu.user)))
	for _, d := range l.disks {
		report.AddDevice(d.name, 100-percent(d.idle))
	}
	return report
}
