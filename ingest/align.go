package ingest

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/headroom/headroom/ingest/internal/lineup"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

const (
	hour = 3600.0
	day  = 24 * hour
)

// A reference is the load over time, on whose clock everything is put.
type reference struct {
	timeline
	names []string
	load  lineup.Load
}

func newReference(p parts) *reference {
	ref := &reference{}
	take := func(t timeline, names ...string) {
		if len(ref.names) == 0 {
			ref.timeline = t
		}
		ref.names = append(ref.names, names...)
	}
	for _, l := range p.logs {
		take(l.timeline, namesOf(l.files)...)
		for span, requests := range l.series.Slots() {
			ref.load.Add(span, requests)
		}
		for _, stretch := range l.series.Stretches() {
			ref.load.Cover(stretch)
		}
	}
	for _, f := range slices.Concat(p.load, p.whole) {
		if f.rows[0].Time.IsZero() {
			continue
		}
		take(f.timeline, f.file.Name)
		for i := range f.rows {
			span := spanOf(&f.rows[i])
			ref.load.Add(span, throughput(&f.rows[i], f.columns)*span.Length())
			ref.load.Cover(span)
		}
	}
	return ref
}

func throughput(row *Observation, columns []models.Address) (total float64) {
	for column, a := range columns {
		if a.Field == models.Throughput {
			total += known(value(row, column), 0)
		}
	}
	return total
}

// align moves the utilization onto the clock of the load, where either has no zone.
func align(ctx context.Context, p parts) (_ parts, ds models.Diagnostics, _ error) {
	if len(p.usage) == 0 {
		return p, nil, nil
	}
	ref := newReference(p)
	if len(ref.names) == 0 {
		return p, nil, nil
	}
	p.usage = slices.Clone(p.usage)
	for i, f := range p.usage {
		if fitsOtherDate(f, ref) {
			p.usage[i] = f.shifted(f.otherDate)
			ds = append(ds, models.Notef("assumed-clock", "took the date to be %s after all, since that fits %s",
				p.usage[i].rows[0].Time.Format("2 January 2006"), list(ref.names)).From(f.file.Name))
		}
	}
	shifts := map[*frame]float64{}
	for _, group := range byClock(p.usage) {
		if group[0].clock == record.Zoned && ref.clock == record.Zoned {
			continue
		}
		if err := ctx.Err(); err != nil {
			return parts{}, nil, err
		}
		found, ofGroup := findShifts(group, p.columns, ref)
		maps.Copy(shifts, found)
		ds = append(ds, ofGroup...)
	}
	for i, f := range p.usage {
		p.usage[i] = f.shifted(record.Duration(shifts[f]))
	}
	return p, ds, nil
}

// fitsOtherDate reports whether only swapping the day and month of a date like 03/11/22 puts the file near the load.
func fitsOtherDate(f *frame, ref *reference) bool {
	near := func(shift time.Duration) bool {
		from, to := unix(f.rows[0].Time.Add(shift)), unix(f.rows[len(f.rows)-1].Time.Add(shift))
		return ref.load.Span().Overlap(tally.Span{From: from - day, To: to + day}) > 0
	}
	return f.otherDate != 0 && ref.isDated() && !near(0) && near(f.otherDate)
}

// byClock groups the dated files of each host, which share a zone.
func byClock(frames []*frame) (groups [][]*frame) {
	for _, f := range frames {
		at := slices.IndexFunc(groups, func(g []*frame) bool { return f.isDated() && f.clock == g[0].clock && f.host == g[0].host })
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], f)
	}
	return groups
}

// findShifts gives the seconds by which each frame of a group must move.
func findShifts(group []*frame, columns []models.Address, ref *reference) (shifts map[*frame]float64, ds models.Diagnostics) {
	first := group[0]
	search := lineup.Search{Likely: float64(first.offset - ref.offset), AnyDay: !first.isDated() || !ref.isDated()}
	if zone := first.entry.zone; zone != nil && !first.isDated() {
		_, offset := instant(ref.load.Span().From).In(zone).Zone()
		search.Likely, search.Fixed = -float64(offset), true
	}
	match := search.Find(busy(group, columns), &ref.load)
	shifts = map[*frame]float64{}
	for _, f := range group {
		if shifts[f] = match.Shift; len(group) == 1 {
			continue
		}
		// Summer time may have begun or ended between two files.
		if own := (lineup.Search{Likely: match.Shift, Within: hour}).Find(busy([]*frame{f}, columns), &ref.load); own.Evident && own.Shift != match.Shift {
			shifts[f] = own.Shift
			ds = append(ds, models.Warnf("doubtful-clock", "took its clock to be %s, unlike the other files", offsetText(own.Shift, ref)).From(f.file.Name))
		}
	}
	if match.Found && !search.Fixed {
		ds = append(ds, explainMatch(match, search.Likely, ref).From(namesOf(filesOf(group))...))
	}
	return shifts, ds
}

func explainMatch(m lineup.Match, likely float64, ref *reference) models.Diagnostic {
	const remedy = "if that is wrong, set zone in the measurements entry"
	clock, load := offsetText(m.Shift, ref), list(ref.names)
	switch isLikely := math.Remainder(m.Shift-likely, day) == 0; {
	case isLikely && m.Evident:
		return models.Notef("assumed-clock", "the clock has no zone; it lines up with %s as %s (correlation %.2f)", load, clock, m.Correlation)
	case isLikely:
		return models.Notef("assumed-clock", "the clock has no zone, and was taken to be %s, like that of %s; %s", clock, load, remedy)
	case m.Evident:
		return models.Warnf("doubtful-clock", "the clock has no zone; it lines up best with %s as %s (correlation %.2f); %s", load, clock, m.Correlation, remedy)
	}
	return models.Warnf("doubtful-clock", "the clock has no zone, and was taken to be %s only because it then covers the same time as %s; %s", clock, load, remedy)
}

// offsetText describes a clock that had to be moved by shift.
func offsetText(shift float64, ref *reference) string {
	east := -shift
	if math.Abs(east) > 14*hour { // no zone is farther from UTC
		east = math.Remainder(east, day)
	}
	offset := zoneText(east)
	switch {
	case ref.clock == record.Zoned && east == 0:
		return "UTC"
	case ref.clock == record.Zoned:
		return "UTC" + offset
	case east == 0:
		return "the same local time"
	}
	return fmt.Sprintf("%s from the load's clock", offset)
}

// zoneText spells seconds east of UTC as +02:00.
func zoneText(east float64) string {
	return time.Unix(0, 0).In(time.FixedZone("", int(east))).Format("-07:00")
}

// busy is the frames' utilization over time.
func busy(frames []*frame, columns []models.Address) []lineup.Sample {
	lead := newPanel(frames, columns).lead()
	samples := make([]lineup.Sample, len(lead))
	for i, p := range lead {
		samples[i] = lineup.Sample{Span: p.Span, Busy: p.value}
	}
	return samples
}
