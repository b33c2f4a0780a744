package ingest

import (
	"context"
	"fmt"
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

func (r *reader) reference(p parts) *reference {
	ref := &reference{}
	take := func(t timeline, names ...string) {
		if len(ref.names) == 0 {
			ref.timeline = t
		}
		ref.names = append(ref.names, names...)
	}
	for _, l := range r.logs {
		take(l.timeline, l.names...)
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
		take(f.timeline, f.name)
		for i := range f.rows {
			span := spanOf(&f.rows[i])
			ref.load.Add(span, r.throughput(&f.rows[i])*span.Length())
			ref.load.Cover(span)
		}
	}
	return ref
}

func (r *reader) throughput(row *Observation) (total float64) {
	for column, a := range r.Observations.Measures {
		if a.Field == models.Throughput {
			total += known(value(row, column), 0)
		}
	}
	return total
}

// align moves the utilization onto the clock of the load, where either has no zone.
// The dated files of one host share a zone, so they are moved together.
func (r *reader) align(ctx context.Context, p parts) error {
	if len(p.usage) == 0 {
		return nil
	}
	ref := r.reference(p)
	for _, f := range p.usage {
		r.settleDate(f, ref)
	}
	for rest := p.usage; len(rest) > 0 && len(ref.names) > 0; {
		first := rest[0]
		var group, others []*frame
		for _, f := range rest {
			if f == first || f.isDated() && f.clock == first.clock && f.host == first.host {
				group = append(group, f)
			} else {
				others = append(others, f)
			}
		}
		if rest = others; first.clock == record.Zoned && ref.clock == record.Zoned {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		r.alignGroup(group, ref)
	}
	return nil
}

// settleDate swaps the day and month of a date like 03/11/22 if only that puts the file near the load.
func (r *reader) settleDate(f *frame, ref *reference) {
	if f.otherDate == 0 || len(ref.names) == 0 || !ref.isDated() {
		return
	}
	near := func(shift time.Duration) bool {
		from, to := unix(f.rows[0].Time.Add(shift)), unix(f.rows[len(f.rows)-1].Time.Add(shift))
		return ref.load.Span().Overlap(tally.Span{From: from - day, To: to + day}) > 0
	}
	if near(0) || !near(f.otherDate) {
		return
	}
	for i := range f.rows {
		f.rows[i].Time = f.rows[i].Time.Add(f.otherDate)
	}
	r.notef(f.name, "took the date to be %s after all, since that fits %s", f.rows[0].Time.Format("2 January 2006"), list(ref.names))
}

func (r *reader) alignGroup(group []*frame, ref *reference) {
	first := group[0]
	search := lineup.Search{Likely: float64(first.offset - ref.offset), AnyDay: !first.isDated() || !ref.isDated()}
	if zone := first.source.zone; zone != nil && !first.isDated() {
		_, offset := instant(ref.load.Span().From).In(zone).Zone()
		search.Likely, search.Fixed = -float64(offset), true
	}
	match := search.Find(r.samples(group), &ref.load)
	for _, f := range group {
		shift := match.Shift
		if len(group) > 1 {
			// Summer time may have begun or ended between two files.
			if own := (lineup.Search{Likely: shift, Within: hour}).Find(r.samples([]*frame{f}), &ref.load); own.Evident && own.Shift != shift {
				shift = own.Shift
				r.warnf(f.name, "took its clock to be %s, unlike the other files", offsetText(shift, ref))
			}
		}
		for i := range f.rows {
			f.rows[i].Time = f.rows[i].Time.Add(record.Duration(shift))
		}
	}
	if match.Found && !search.Fixed {
		r.reportMatch(list(names(group)), match, search.Likely, ref)
	}
}

func (r *reader) reportMatch(name string, m lineup.Match, likely float64, ref *reference) {
	const remedy = "if that is wrong, set zone in the measurements entry"
	clock := offsetText(m.Shift, ref)
	switch isLikely := math.Remainder(m.Shift-likely, day) == 0; {
	case isLikely && m.Evident:
		r.notef(name, "the clock has no zone; it lines up with %s as %s (correlation %.2f)", list(ref.names), clock, m.Correlation)
	case isLikely:
		r.notef(name, "the clock has no zone, and was taken to be %s, like that of %s; %s", clock, list(ref.names), remedy)
	case m.Evident:
		r.warnf(name, "the clock has no zone; it lines up best with %s as %s (correlation %.2f); %s", list(ref.names), clock, m.Correlation, remedy)
	default:
		r.warnf(name, "the clock has no zone, and was taken to be %s only because it then covers the same time as %s; %s", clock, list(ref.names), remedy)
	}
}

// offsetText describes a clock that had to be moved by shift.
func offsetText(shift float64, ref *reference) string {
	east := -shift
	if math.Abs(east) > 14*hour {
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

func (r *reader) samples(frames []*frame) []lineup.Sample {
	lead := r.newChart(frames).lead()
	samples := make([]lineup.Sample, len(lead))
	for i, p := range lead {
		samples[i] = lineup.Sample{Span: p.Span, Busy: p.value}
	}
	return samples
}
