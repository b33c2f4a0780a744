package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database

	"github.com/headroom/headroom/models"
)

// An origin is a source that has been checked.
type origin struct {
	*Source
	set  []models.Setting // resolved
	zone *time.Location   // nil if not given
}

func (r *reader) prepare(source *Source) (*origin, error) {
	name := source.Path
	if source.Prometheus != nil {
		name = "prometheus"
	}
	o := &origin{Source: source, set: slices.Clone(source.Set)}
	var err error
	for i, s := range o.set {
		if o.set[i].Address, err = r.resolve(s.Address); err != nil {
			return nil, fmt.Errorf("%s: set: %w", name, err)
		}
	}
	if o.zone, err = parseZone(source.Zone); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return o, nil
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

// instant reads a local time, which is held as UTC, in the source's zone.
func (o *origin) instant(t time.Time) time.Time {
	if t = t.UTC(); t.IsZero() {
		return t
	}
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), o.zone)
}

// processor is what the source calls the resource that its CPU figures are of.
func (o *origin) processor() string {
	return cmp.Or(strings.TrimSuffix(o.Address, "."+string(models.Utilization)), defaultProcessor)
}

// setsLoad reports whether the source says how many users or what rate was run.
func (o *origin) setsLoad() bool {
	return slices.ContainsFunc(o.set, func(s models.Setting) bool { return isLoadSetting(s.Address) })
}
