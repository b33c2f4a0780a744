// Package history is the numeric form of a load over time, which the simulator
// and package fluid replay, and the one shape of their answers. Its time starts
// at 0 and has no gaps.
package history

import (
	"math"

	"github.com/headroom/headroom/models/internal/network"
)

// A History gives the arrivals of a network's classes.
type History struct {
	Length float64

	// Streams are by class. One that has no Load runs as the network says, for all of the time.
	Streams []Stream
}

// A Stream is a load that is multiplied by a factor at every moment.
type Stream struct {
	*Load
	Factor float64
}

// A Load is the arrivals of one class.
type Load struct {
	// Pieces cover the history. Arrivals in them are Poisson, unless they were logged.
	Pieces   []Piece
	Requests float64 // in all of the pieces

	// Ticks are the logged arrivals, in order, or nil.
	Ticks      []Tick
	Resolution float64 // the length of a tick
}

// A Piece is a constant rate, from the end of the piece before it.
type Piece struct{ End, Rate float64 }

// A Tick is arrivals that lie at random within one Resolution from a time.
type Tick struct {
	Time     float64
	Requests int
}

// FromPieces makes a load of rates.
func FromPieces(pieces []Piece) *Load {
	load := &Load{Pieces: pieces}
	var start float64
	for _, p := range pieces {
		load.Requests, start = load.Requests+p.Rate*(p.End-start), p.End
	}
	return load
}

// Rate is the mean rate of class c, which must be open.
func (h *History) Rate(net *network.Network, c int) float64 {
	if s := h.Streams[c]; s.Load != nil {
		return s.Factor * s.Requests / h.Length
	}
	return net.Classes[c].Rate
}

// FirstWork is the units of station k that the first rates keep busy.
func (h *History) FirstWork(net *network.Network, k int) (busy float64) {
	for c, s := range h.Streams {
		rate := net.Classes[c].Rate
		if s.Load != nil {
			rate = s.Factor * s.Pieces[0].Rate
		}
		busy += rate * net.Classes[c].Demands[k]
	}
	return busy
}

// mostPeriods is as many as a chart can show, by judgement.
const mostPeriods = 400

// Period is the round length of the parts for which a series has measures. The last may be shorter.
func (h *History) Period() float64 {
	const minute, hour, day = 60, 3600, 86400
	for _, length := range [...]float64{1, 5, 15, 30, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour} {
		if h.Length <= mostPeriods*length {
			return length
		}
	}
	return day * math.Ceil(h.Length/(mostPeriods*day))
}

// Ends lists the times at which the periods end.
func (h *History) Ends() []float64 {
	const rounding = 1e-6 // periods
	period := h.Period()
	ends := make([]float64, max(int(math.Ceil(h.Length/period-rounding)), 1))
	for i := range ends {
		ends[i] = float64(i+1) * period
	}
	ends[len(ends)-1] = h.Length
	return ends
}

// An Outcome is the measures of all requests of a history, and means over its time.
type Outcome struct {
	*network.Solution

	// Partial are the solutions without each group of replications in turn, or nil.
	Partial []*network.Solution

	// Periods have, for the requests that arrived in each, the classes' Throughput, Response and
	// Percentiles, and the stations' Utilization and Scaling. They are nil unless asked for.
	Periods []*network.Solution
}
