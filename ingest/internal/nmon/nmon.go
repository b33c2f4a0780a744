// Package nmon reads the recordings of nmon -f, of Linux and of AIX.
package nmon

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/columns"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/usage"
)

// Format is a recording as it was written or sorted, or several appended.
func Format() record.Format { return record.Format{Name: "nmon", Detect: detect, Read: read} }

var firstRows = regexp.MustCompile(`(?m)^AAA[,;\t](?:progname|interval|snapshots)[,;\t]|^CPU_ALL[,;\t]CPU Total`)

func detect(head string) bool {
	return (strings.Contains(head, "AAA") || strings.Contains(head, "CPU_ALL")) && firstRows.MatchString(head)
}

// A reader makes a sample of each row. Rows name a snapshot, whose time may come much later.
type reader struct {
	log     usage.Log
	headers map[string][]string // by section

	stamps map[int]clock.Stamp  // by snapshot
	tags   []int                // the snapshot of each sample of this recording
	cores  map[int]usage.Report // by snapshot, the rows of single processors
}

// Bounds on memory, by judgement.
const (
	maxSnapshots = 500_000
	maxSections  = 4000
)

func read(in *record.Input, out *record.File) error {
	r := &reader{log: usage.Log{File: out}, headers: map[string][]string{}, stamps: map[int]clock.Stamp{}, cores: map[int]usage.Report{}}
	for n, line := range in.Lines() {
		at := strings.IndexAny(line, ",;\t")
		if at < 0 || !isRead(line[:at]) {
			continue
		}
		if err := r.read(n, strings.Split(strings.TrimRight(line, " "), line[at:at+1])); err != nil {
			return err
		}
	}
	r.placeSamples()
	r.log.Close("record two snapshots or more: nmon -f -s 60 -c 1440")
	return in.Err()
}

// isRead also knows DISKBUSY1 and so on, in which a long list of disks continues, and CPU001 and so on.
func isRead(section string) bool {
	return slices.Contains([]string{"AAA", "ZZZZ", "CPU_ALL", "CPU", "LPAR", "DISKBUSY"}, strings.TrimRight(section, "0123456789"))
}

func (r *reader) read(n int, cells []string) error {
	section, header := cells[0], r.headers[cells[0]]
	number, isRow := strings.CutPrefix(cells[1], "T")
	tag, err := strconv.Atoi(number)
	switch isRow = isRow && err == nil; {
	case max(len(r.stamps), len(r.cores)) > maxSnapshots || len(r.headers) > maxSections:
		return record.Errorf(n, "a recording may hold at most %d snapshots and %d sections of processors and disks; split it", maxSnapshots, maxSections)
	case section == "AAA":
		r.describe(cells)
	case !isRow:
		r.headers[section] = cells
	case section == "ZZZZ":
		if stamp, _, ok := clock.Find(columns.Cell(cells, 3) + " " + columns.Cell(cells, 2)); ok && !stamp.Date.IsZero() {
			r.stamps[tag] = stamp
		} else {
			r.log.Skip(n)
		}
	case section == "LPAR":
		if columns.Number(cells, columns.Index(header, "SharedCPU")) == 1 {
			r.log.Warnf("shared-processors", "the partition shares its processors, so its utilization is that of what it was given at the time; measure with dedicated processors")
		}
	case tag <= 1:
		r.log.Notef("rows-left-out", "the first snapshot is left out, as it covers only the moment after nmon's start")
	case strings.HasPrefix(section, "CPU") && section != "CPU_ALL":
		cores := r.cores[tag]
		cores.AddCPU(section, shares(header, cells))
		r.cores[tag] = cores
	default:
		return r.row(n, tag, header, cells)
	}
	return nil
}

func (r *reader) describe(cells []string) {
	switch cells[1] {
	case "progname": // a recording begins, and counts from T0001 again
		r.placeSamples()
	case "host":
		r.log.SetHost(columns.Cell(cells, 2))
	case "cpus": // AIX gives the most that there can be, and then those that there are
		r.log.SetCPUCount(columns.Number(cells, 2))
		r.log.SetCPUCount(columns.Number(cells, 3))
	}
}

func (r *reader) row(n, tag int, header, cells []string) error {
	report, ok := usage.Report{Line: n}, header != nil
	if cells[0] == "CPU_ALL" {
		ok = report.AddCPU("all", shares(header, cells))
		r.log.SetCPUCount(columns.Number(cells, columns.Index(header, "CPUs")))
	} else {
		for i := 2; i < len(header); i++ {
			ok = (header[i] == "" || report.AddDevice(header[i], usage.Percent(columns.Cell(cells, i)))) && ok
		}
	}
	if !ok {
		r.log.Skip(n)
	}
	if !report.Empty() {
		r.tags = append(r.tags, tag)
	}
	return r.log.Add(&report, time.Time{}, 0)
}

func shares(header, cells []string) (cpu usage.CPU) {
	for i, name := range header {
		cpu.Add(strings.Replace(strings.TrimSuffix(name, "%"), "Wait", "iowait", 1), columns.Cell(cells, i))
	}
	return cpu
}

// placeSamples ends a recording. It puts its samples in order, each from the snapshot before its own.
func (r *reader) placeSamples() {
	const day = 24 * time.Hour
	from := len(r.log.Samples) - len(r.tags)
	byTag := map[int][]record.Sample{}
	for i, s := range r.log.Samples[from:] {
		if cores := r.cores[r.tags[i]]; !math.IsNaN(s.CPU) {
			s.Busiest = cores.Busiest()
		}
		byTag[r.tags[i]] = append(byTag[r.tags[i]], s)
	}
	r.log.Samples = r.log.Samples[:from]

	var hand clock.Hand
	var start time.Time
	for _, tag := range slices.Sorted(maps.Keys(r.stamps)) {
		end := r.log.Place(r.stamps[tag], &hand)
		if _, hasStart := r.stamps[tag-1]; hasStart {
			for _, s := range byTag[tag] {
				s.End, s.Duration = end, ((end.Sub(start)%day + day) % day).Seconds()
				r.log.Samples = append(r.log.Samples, s)
			}
			delete(byTag, tag)
		}
		start = end
	}
	for _, tag := range slices.Sorted(maps.Keys(byTag)) {
		for _, s := range byTag[tag] {
			r.log.Skip(s.Line)
		}
	}
	r.tags = nil
	clear(r.stamps)
	clear(r.cores)
}
