package sitefit

import (
	"context"
	"fmt"

	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// describeLimit says where the limit lies and, if that is one figure, how high it is.
func (f *fitter) describeLimit(ctx context.Context, p profile, draws []*models.Site) ([]string, error) {
	const mostDraws, confident, tooWide = 40, 0.8, 2
	t, b := f.heaviest(p)
	if b.load == 0 {
		return nil, nil
	}
	var capacities []float64
	var agreeing float64
	for _, draw := range stats.Thin(draws, mostDraws) {
		drawn, err := newProfile(ctx, draw)
		if err != nil {
			return nil, err
		}
		other := drawn.bottleneck(draw, t.flow)
		if capacities = append(capacities, other.room()*f.totalFlow(t)); other.name == b.name {
			agreeing++
		}
	}
	capacity := b.room() * f.totalFlow(t)
	low, high := stats.Interval(capacity, capacities)
	finding := "The bottleneck is " + b.name
	if agreeing < confident*float64(len(capacities)) || high > tooWide*low {
		finding = "The bottleneck may be " + b.name
	}
	closed, _ := lattice(f.best)
	switch rate := models.Throughput.Format; {
	case high > tooWide*low:
		finding += ", but the measurements do not show how much it can serve"
	case b.resource == nil, slowsDown(b.resource), capacity <= 0, closed > 0 && len(f.best.Workloads) > 1:
	default:
		finding += fmt.Sprintf(": with %s it can serve about %s", wording.Count(b.resource.Units(), "unit"), rate(capacity))
		if rate(low) != rate(high) {
			finding += fmt.Sprintf(" (%s to %s)", rate(low), rate(high))
		}
		if len(f.best.Workloads) > 1 {
			finding += " of the heaviest mix measured"
		}
	}
	return []string{finding + "."}, nil
}

func (f *fitter) describeBackground() []string {
	const notable = 0.02
	var findings []string
	for i := range f.best.Resources {
		if r := &f.best.Resources[i]; backgroundShare(r) > notable && f.isFree(address(r.Name, models.Background)) {
			findings = append(findings, fmt.Sprintf("Work that is none of the workloads' keeps %s %s busy.", r.Name, wording.Percent(backgroundShare(r))))
		}
	}
	return findings
}
