package sim

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/headroom/headroom/models/internal/network"
)

// A bareQueue is the least that an event simulation can be: M/M/1 at 80% load
// on a binary heap of plain values, measuring the mean number of jobs.
type bareQueue struct {
	random    *rand.Rand
	events    []bareEvent
	jobs      int
	now, area float64
}

type bareEvent struct {
	at      float64
	arrival bool
}

func (q *bareQueue) push(e bareEvent) {
	q.events = append(q.events, e)
	for h, i := q.events, len(q.events)-1; i > 0 && h[i].at < h[(i-1)/2].at; i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (q *bareQueue) pop() bareEvent {
	first, h := q.events[0], q.events[:len(q.events)-1]
	q.events[0], q.events = q.events[len(h)], h
	for i, child := 0, 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].at < h[child].at {
			child++
		}
		if h[i].at <= h[child].at {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	return first
}

func (q *bareQueue) run(events int) {
	for range events {
		e := q.pop()
		q.area, q.now = q.area+float64(q.jobs)*(e.at-q.now), e.at
		if e.arrival {
			q.jobs++
			q.push(bareEvent{q.now + q.random.ExpFloat64()/0.8, true})
		} else {
			q.jobs--
		}
		if e.arrival && q.jobs == 1 || !e.arrival && q.jobs > 0 {
			q.push(bareEvent{q.now + q.random.ExpFloat64(), false})
		}
	}
}

// BenchmarkEvent takes turns with the bare loop, and compares their median turns.
func BenchmarkEvent(b *testing.B) {
	const events = 1 << 14
	latch := lock(2, 0, network.Wait)
	web := open(20, 0.05, 0.01, 0.01, 0.04)
	web.Limit, web.Visits[1] = 16, 4
	for _, bench := range []struct {
		name string
		net  *network.Network
	}{
		{"M-M-1", site(channel(1), open(0.8, 1))},
		{"processor", site(processor(4), open(3.2, 1))},
		{"mixed", &network.Network{
			Stations: []network.Station{processor(4), latch, channel(1), delay()},
			Classes:  []network.Class{web, users(40, 4, 0.1, 0.02, 0.03, 0)},
		}},
	} {
		b.Run(bench.name, func(b *testing.B) {
			e, err := newExperiment(bench.net, Options{Percentiles: true})
			if err != nil {
				b.Fatal(err)
			}
			bare := &bareQueue{random: rand.New(rand.NewPCG(1, 2)), events: []bareEvent{{0, true}}}
			var ours, theirs []float64
			for b.Loop() {
				start := time.Now()
				if _, err := e.variants[0].replications[0].round(b.Context(), events); err != nil {
					b.Fatal(err)
				}
				middle := time.Now()
				bare.run(events)
				ours, theirs = append(ours, float64(middle.Sub(start))), append(theirs, float64(time.Since(middle)))
			}
			median := func(turns []float64) float64 { return slices.Sorted(slices.Values(turns))[len(turns)/2] / events }
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(ours), "ns/event")
			b.ReportMetric(median(theirs), "bare-ns/event")
			b.ReportMetric(median(ours)/median(theirs), "ratio")
		})
	}
}
