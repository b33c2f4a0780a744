package ingest

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// parts are the frames by what they need from a join.
type parts struct {
	usage   []*frame // intervals with the resources' measures alone
	load    []*frame // intervals with the requests' measures alone
	whole   []*frame // rows that stand as they are, and may pick up utilization
	untimed []*frame // the resources' measures, without times
}

func (r *reader) sortFrames() (p parts) {
	for _, f := range r.frames {
		var hasUsage, hasLoad bool
		for _, a := range r.columnsOf(f) {
			hasUsage, hasLoad = hasUsage || isUsage(a), hasLoad || isLoad(a)
		}
		timed := slices.ContainsFunc(f.rows, func(row Observation) bool { return !row.Time.IsZero() && row.Duration > 0 })
		saysLoad := f.isTest || slices.ContainsFunc(f.rows[0].Settings, func(s models.Setting) bool {
			return isLoadSetting(s.Address) && !slices.Contains(f.source.set, s)
		})
		switch {
		case saysLoad, hasLoad && (hasUsage || !timed):
			p.whole = append(p.whole, f)
		case hasLoad:
			p.load = append(p.load, f)
		case timed:
			p.usage = append(p.usage, f)
		default:
			p.untimed = append(p.untimed, f)
		}
	}
	return p
}

func (r *reader) columnsOf(f *frame) (columns []models.Address) {
	for column, a := range r.Observations.Measures {
		if slices.ContainsFunc(f.rows, func(row Observation) bool { return !math.IsNaN(value(&row, column)) }) {
			columns = append(columns, a)
		}
	}
	return columns
}

// join turns the frames and the logs into observations.
func (r *reader) join(ctx context.Context) error {
	for _, l := range r.logs {
		l.series = l.tally.Series()
	}
	r.dropRepeats()
	r.checkLoads()
	var logs []*log
	for _, l := range r.logs {
		r.checkOverlap(l)
		if r.reportClasses(l); !l.isTest || !r.addPlateaus(l) {
			logs = append(logs, l)
		}
	}
	r.logs = logs
	p := r.sortFrames()
	if len(p.load)+len(p.whole)+len(r.logs) == 0 {
		r.keep(p.usage...)
		r.keep(p.untimed...)
		r.finish()
		return nil
	}
	if err := r.align(ctx, p); err != nil {
		return err
	}
	usage := r.newChart(p.usage)
	if hosts := usage.pooledHosts(); len(hosts) > 0 {
		r.warnf("", "pooled the hosts %s as one resource; if they do different work, add address: NAME.utilization to each one's measurements entry", list(hosts))
	}
	if err := r.joinIntervals(usage, p.load); err != nil {
		return err
	}
	if err := r.joinRuns(usage, p); err != nil {
		return err
	}
	r.finish()
	return nil
}

func (r *reader) keep(frames ...*frame) {
	for _, f := range frames {
		r.Observations.Rows = append(r.Observations.Rows, f.rows...)
	}
}

// joinIntervals puts each log, with the tables that were run alike, on the intervals of usage.
func (r *reader) joinIntervals(usage *chart, tables []*frame) error {
	take := func(set []models.Setting) (alike []*frame) {
		tables = slices.DeleteFunc(slices.Clone(tables), func(f *frame) bool {
			if slices.Equal(f.source.set, set) {
				alike = append(alike, f)
				return true
			}
			return false
		})
		return alike
	}
	for _, l := range r.logs {
		if err := r.joinLog(l, r.newChart(take(l.source.set)), usage); err != nil {
			return err
		}
	}
	for len(tables) > 0 {
		alike := take(tables[0].source.set)
		differs := func(f *frame) bool { return !slices.Equal(r.columnsOf(f), r.columnsOf(alike[0])) }
		if len(usage.frames) == 0 && !slices.ContainsFunc(alike, differs) {
			r.keep(alike...)
		} else if err := r.joinTables(r.newChart(alike), usage); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) joinTables(load, usage *chart) error {
	grid, before := load.lead(), len(r.Observations.Rows)
	if other := usage.lead(); other.usualLength() > grid.usualLength() {
		grid = other
	}
	for _, p := range grid {
		row := Observation{Time: instant(p.To), Duration: p.Length()}
		if r.fill(&row, load, p.Span) && (r.fill(&row, usage, p.Span) || len(usage.frames) == 0) {
			r.Observations.Rows = append(r.Observations.Rows, row)
		}
	}
	if len(r.Observations.Rows) == before {
		return r.noOverlap(names(usage.frames), names(load.frames))
	}
	return nil
}

// joinRuns gives runs the utilization that was recorded beside them.
func (r *reader) joinRuns(usage *chart, p parts) error {
	lead := usage.lead()
	used := len(r.logs)+len(p.load) > 0
	var missed []string
	var untimed []*frame
	for _, f := range p.whole {
		if f.rows[0].Time.IsZero() {
			untimed = append(untimed, f)
			continue
		}
		for i := range f.rows {
			if span := spanOf(&f.rows[i]); span.Length() > 0 && r.fill(&f.rows[i], usage, lead.inside(span)) {
				used = true
			} else if len(lead) > 0 && !slices.Contains(missed, f.name) {
				missed = append(missed, f.name)
			}
		}
	}
	switch {
	case len(missed) == 0:
	case !used && len(untimed) == 0:
		return r.noOverlap(names(usage.frames), missed)
	default:
		r.warnf(list(missed), "some of the load ran while no utilization was recorded")
	}
	if !used {
		p.untimed = append(p.untimed, p.usage...)
	}
	for _, f := range p.untimed {
		r.pair(f, untimed, len(p.untimed) == 1)
	}
	r.keep(p.whole...)
	return nil
}

// pair gives a run without times the mean of a recording that can only be its own:
// they are the only two, or their entries set the same.
func (r *reader) pair(recording *frame, tests []*frame, isOnly bool) {
	if !isOnly || len(tests) > 1 {
		tests = slices.DeleteFunc(slices.Clone(tests), func(f *frame) bool {
			return len(f.source.set) == 0 || !slices.Equal(f.source.set, recording.source.set)
		})
	}
	if len(tests) != 1 || len(tests[0].rows) != 1 {
		if recording.source.setsLoad() {
			r.keep(recording)
			return
		}
		r.warnf(recording.name, "passed over, since it takes times on both sides to join utilization with the load; "+
			"record them (iostat -t, vmstat -t, the load test's log of requests), or give each run and its recording the same set")
		return
	}
	run := &tests[0].rows[0]
	for column, a := range r.Observations.Measures {
		var m mean
		for i := range recording.rows {
			m.add(value(&recording.rows[i], column), cmp.Or(recording.rows[i].Duration, 1))
		}
		if math.IsNaN(value(run, column)) {
			r.putAt(run, a, m.value())
		}
	}
	run.Settings = overlay(run.Settings, recording.source.set)
	r.warnf(recording.name, "took its mean for the utilization during %s; that is right only if it covers that run and little else", tests[0].name)
}
