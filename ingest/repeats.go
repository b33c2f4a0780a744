package ingest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/tally"
	"github.com/headroom/headroom/models"
)

// dropCopies leaves out each file of runs or intervals of load whose rows other files have too:
// a copy, or the reports of a folder once more in one file.
func dropCopies(data dataset) (_ dataset, ds models.Diagnostics) {
	keys, holders := map[*frame][]string{}, map[string][]*frame{}
	candidates := slices.DeleteFunc(slices.Clone(data.frames), func(f *frame) bool { return !slices.ContainsFunc(f.columns, isLoad) })
	if len(candidates) < 2 {
		return data, nil
	}
	for _, f := range candidates {
		for _, row := range f.rows {
			key := fmt.Sprint(row.Time.UnixNano(), row.Settings, f.columns[:len(row.Values)], row.Values)
			keys[f], holders[key] = append(keys[f], key), union(holders[key], f)
		}
	}
	// Of two, the one with fewer rows or the shorter name stays, as its name says more of them.
	slices.SortStableFunc(candidates, func(a, b *frame) int {
		return cmp.Or(len(a.rows)-len(b.rows), len(a.file.Name)-len(b.file.Name))
	})
	isCopy := map[*frame]bool{}
	for _, f := range slices.Backward(candidates) {
		original := func(key string) int {
			return slices.IndexFunc(holders[key], func(other *frame) bool { return other != f && !isCopy[other] })
		}
		if first := keys[f][0]; !slices.ContainsFunc(keys[f], func(key string) bool { return original(key) < 0 }) {
			ds = append(ds, models.Notef("duplicate-input", "left out, as it repeats the figures of other files, such as %s", holders[first][original(first)].file.Name).From(f.file.Name))
			isCopy[f] = true
		}
	}
	data.frames = slices.DeleteFunc(slices.Clone(data.frames), func(f *frame) bool { return isCopy[f] })
	return data, ds
}

// dropRepeats counts a load test once if both its report and its log were read,
// as from a folder. It keeps the log, unless only the report knows the load.
func dropRepeats(data dataset) (_ dataset, ds models.Diagnostics) {
	frames := data.frames
	data.frames, data.logs = nil, slices.Clone(data.logs)
	for _, f := range frames {
		if at := slices.IndexFunc(data.logs, func(l log) bool { return sumsUp(f, l) }); at >= 0 {
			l := data.logs[at]
			if l.isTest || f.lacksLoad {
				ds = append(ds, models.Notef("duplicate-input", "left out, as it sums up the same test as a log that was read").From(f.file.Name))
				continue
			}
			ds = append(ds, models.Notef("duplicate-input", "of the same test as %s, and read only for its time", f.file.Name).From(namesOf(l.files)...))
			f = f.clone()
			f.timeline, f.rows[0].Time, f.rows[0].Duration = l.timeline, instant(l.tally.Span().To), l.tally.Span().Length()
			data.logs = slices.Delete(data.logs, at, at+1)
		}
		data.frames = append(data.frames, f)
	}
	return data, ds
}

// sumsUp reports whether a frame is the report of the test that wrote a log.
func sumsUp(f *frame, l log) bool {
	const tolerance = 0.02 // relative, by judgement: a log may stop a moment before the report is written
	if !f.isTest || len(f.rows) != 1 || f.file.Format != l.files[0].Format {
		return false
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= tolerance*a }
	logged := l.total(tally.All)
	return near(f.file.Completions, logged.Completions) && near(f.file.Response, logged.Mean()) ||
		l.files[0].Name == strings.Replace(f.file.Name, "_stats.csv", "_stats_history.csv", 1)
}
