package models

import (
	"fmt"

	"github.com/headroom/headroom/models/internal/network"
)

// Limits on a table of rates that is made from settings. By judgement; solving takes longer as it grows.
const (
	largestBatch      = 32
	maxTabulatedUnits = 4096
)

// tabulate gives the station a table of rates, if the resource has hyperthreads or batches.
func (r *Resource) tabulate(station *network.Station) error {
	gain, field := orOne(r.HyperthreadGain), HyperthreadGain
	units := station.Units / station.Queues()
	jobs := units
	if r.Batching > 0 {
		field, jobs = Batching, units*largestBatch
	} else if gain == 1 || units == 1 {
		return nil
	}
	switch {
	case r.Thrashing > 0:
		return faultAt(r.Name, field, "cannot be combined with thrashing; give only one of them, or a table of rates")
	case units > maxTabulatedUnits:
		return faultAt(r.Name, field, fmt.Sprintf("applies to at most %d units behind one queue; lower the count", maxTabulatedUnits))
	}
	rates := make([]float64, jobs)
	for i := range rates {
		busy := float64(min(i+1, units))
		cores, batch := min(busy, float64((units+1)/2)), float64(i+1)/busy
		rates[i] = station.Rate(i+1) * (cores + gain*(busy-cores)) / busy * batch / (r.Batching + (1-r.Batching)*batch)
	}
	station.Rates, station.Contention = rates, 0
	return nil
}
