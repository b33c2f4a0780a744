package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/models"
)

// An entry is a source that has been checked.
type entry struct {
	Source
	set     []models.Setting // resolved
	zone    *time.Location   // nil if not given
	columns []record.Column
}

func newEntry(source Source, names *resolver) (*entry, error) {
	name := source.Path
	if source.Prometheus != nil {
		name = "prometheus"
	}
	e := &entry{Source: source, set: slices.Clone(source.Set)}
	var err error
	for i, s := range e.set {
		if e.set[i].Address, err = names.resolve(s.Address); err != nil {
			return nil, fmt.Errorf("%s: set: %w", name, err)
		}
	}
	if s := source.Sampling; s != 0 && !(s >= leastSampling && s <= 1) {
		return nil, fmt.Errorf("%s: sampling is %g; give the share of the requests that were kept, from %g to 1", name, s, leastSampling)
	}
	for _, c := range source.Columns {
		if err := table.CheckMeaning(c.Meaning); err != nil {
			return nil, fmt.Errorf("the column %.60q: %w", c.Name, err)
		}
		e.columns = append(e.columns, record.Column(c))
	}
	if e.zone, err = parseZone(source.Zone); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return e, nil
}

func parseZone(text string) (*time.Location, error) {
	if text == "" {
		return nil, nil
	}
	for _, layout := range [...]string{"Z07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, strings.TrimPrefix(strings.ToUpper(text), "UTC")); err == nil {
			_, offset := t.Zone()
			return time.FixedZone(text, offset), nil
		}
	}
	if strings.EqualFold(text, "UTC") {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(text)
	if err != nil {
		return nil, fmt.Errorf("unknown zone %.60q; write one such as UTC, +02:00 or Europe/Oslo", text)
	}
	return zone, nil
}

// timeline is a document's once the entry's zone is applied, which inZone does to a time.
func (e *entry) timeline(doc *document) (_ timeline, inZone func(time.Time) time.Time) {
	switch {
	case doc.Clock != record.Local || e.zone == nil:
		return timeline{doc.Clock, doc.Offset}, func(t time.Time) time.Time { return t }
	case doc.OneOffset:
		shift := e.instant(doc.summary.Start).Sub(doc.summary.Start)
		return timeline{record.Zoned, doc.Offset}, func(t time.Time) time.Time { return t.Add(shift) }
	}
	return timeline{record.Zoned, doc.Offset}, e.instant
}

// instant reads a local time, which is held as UTC, in the source's zone.
func (e *entry) instant(t time.Time) time.Time {
	if t = t.UTC(); t.IsZero() {
		return t
	}
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), e.zone)
}

// processor is what the source calls the resource that its CPU figures are of.
func (e *entry) processor() string {
	return cmp.Or(strings.TrimSuffix(e.Address, "."+string(models.Utilization)), defaultProcessor)
}

// setsLoad reports whether the source says how many users or what rate was run.
func (e *entry) setsLoad() bool {
	return slices.ContainsFunc(e.set, func(s models.Setting) bool { return isLoadSetting(s.Address) })
}
