package autoscale

import (
	"slices"
	"testing"

	"github.com/headroom/headroom/models/internal/network"
)

func newScaler(replicas int, rule network.Autoscale) *Scaler {
	return New(&network.Station{Service: network.Service{Replicas: replicas, Autoscale: rule}}, 0)
}

func TestDecisions(t *testing.T) {
	steady := func(busy float64, decisions int) []float64 { return slices.Repeat([]float64{busy}, decisions) }
	for name, c := range map[string]struct {
		start int
		busy  []float64 // with a target of half a unit
		want  int
	}{
		"stays within a tenth above":   {10, []float64{5.49}, 10},
		"stays within a tenth below":   {10, steady(4.51, 30), 10},
		"rounds the need up":           {10, []float64{5.6}, 12},
		"at most doubles":              {10, []float64{20}, 20},
		"goes from two to four":        {2, []float64{20}, 4},
		"stops at max":                 {10, steady(100, 5), 50},
		"waits five minutes":           {10, steady(2, 19), 10},
		"and then goes down at once":   {10, steady(2, 20), 4},
		"down to the highest wish":     {10, slices.Concat(steady(2, 10), []float64{3.5}, steady(2, 10)), 7},
		"stops at min":                 {10, steady(0, 20), 2},
		"starts within min and max":    {70, nil, 50},
		"a wish within the tenth held": {10, slices.Concat(steady(2, 15), []float64{4.6}, steady(2, 15)), 10},
	} {
		s := newScaler(c.start, network.Autoscale{Min: 2, Max: 50, Busy: 0.5})
		for i, busy := range c.busy {
			s.Decide(float64(i+1)*Interval, busy)
			s.Admit(float64(i+1) * Interval)
		}
		if s.Serving() != c.want {
			t.Errorf("%s: %d replicas, want %d", name, s.Serving(), c.want)
		}
	}
}

func TestStartingReplicasCountAndArePaidFor(t *testing.T) {
	s := newScaler(4, network.Autoscale{Min: 1, Max: 10, Busy: 0.5, Startup: 40})
	s.Decide(15, 4) // 8
	s.Decide(30, 4) // still 8, though only 4 serve
	s.Decide(45, 6) // 12, but max is 10
	var serving []int
	for _, now := range []float64{54, 55, 85} {
		s.Admit(now)
		serving = append(serving, s.Serving())
	}
	want := network.Scaling{Serving: (4*55 + 8*30 + 10*43) / 128.0, Paid: (4*15 + 8*30 + 10*83) / 128.0, Peak: 10, Capped: 83 / 128.0}
	if got := s.Report(128); got != want || !slices.Equal(serving, []int{4, 8, 10}) {
		t.Errorf("reported %+v and served with %v, want %+v and 4, 8, 10", got, serving, want)
	}
}
