package grafana

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/timeseries"
)

// modeName fits the legends of the node exporter's dashboards, and its own labels.
var modeName = regexp.MustCompile(`(?i)^(?:busy )?(idle|user|nice|system|iowait|steal|irqs?|softirq|other)(?:$| - )|mode="(\w+)"`)

// mode is what the processors did in a series' share of their time, or "".
func mode(legend string) string {
	if match := modeName.FindStringSubmatch(strings.TrimSpace(legend)); match != nil {
		return strings.ToLower(match[1] + match[2])
	}
	return ""
}

// hasModes reports whether the series divide up the processors' time.
func hasModes(legends []string) bool {
	has := func(want string) bool {
		return slices.ContainsFunc(legends, func(legend string) bool { return mode(legend) == want })
	}
	return has("idle") && has("user") && has("system")
}

// shares are sums over the processors or machines that have a value at one time.
type shares struct{ all, notBusy, stolen, user, machines float64 }

// addSamples makes a sample of each time at which the idle share is known.
func addSamples(all []*timeseries.Series, step time.Duration, out *record.File) error {
	byEnd := map[int64]shares{}
	for _, s := range all {
		m := mode(s.Name)
		if m == "" {
			out.Warnf("unknown-column", "passed over the series %.60q, which is no share of the processors' time", s.Name)
			continue
		}
		for _, p := range s.Points {
			byEnd[p.End.UnixMilli()] = byEnd[p.End.UnixMilli()].add(m, p.Value)
		}
	}
	maps.DeleteFunc(byEnd, func(_ int64, s shares) bool { return s.machines == 0 })
	var totals []float64
	for _, s := range byEnd {
		totals = append(totals, s.all/s.machines)
	}
	// The bounds are by judgement. The second is tight, lest 96 cores pass for percentages.
	whole := record.Median(totals)
	switch {
	case math.Abs(whole-1) <= 0.1:
		whole = 1
	case math.Abs(whole-100) <= 3:
		whole = 100
	default:
		return fmt.Errorf("the processors' modes add up to %.3g, not to 1 or 100%%; export every mode, divided by the number of cores", whole)
	}
	for _, end := range slices.Sorted(maps.Keys(byEnd)) {
		s, sample := byEnd[end], record.NewSample(0, time.UnixMilli(end).UTC(), step.Seconds())
		// The shares of a time in which the exporter was down in part add up to less, which is not work.
		if math.Abs(s.all/s.machines/whole-1) > 0.2 {
			out.Notef("rows-left-out", "times at which the processors' modes do not add up are left out")
			continue
		}
		sample.CPU = min(max(1-s.notBusy/s.machines/whole, 0), 1)
		sample.Useful = min(max(s.user/s.machines/whole, 0), sample.CPU)
		sample.Stolen = min(max(s.stolen/s.machines/whole, 0), 1)
		out.Samples = append(out.Samples, sample)
	}
	return nil
}

func (s shares) add(mode string, x float64) shares {
	switch s.all += x; mode {
	case "idle":
		s.machines++
		s.notBusy += x
	case "iowait":
		s.notBusy += x
	case "steal":
		s.notBusy += x
		s.stolen += x
	case "user", "nice":
		s.user += x
	}
	return s
}
