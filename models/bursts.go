package models

import (
	"fmt"

	"github.com/headroom/headroom/models/internal/network"
)

// Bursts make the arrivals of a workload uneven. They come at Factor times its
// rate for a Share of the time, in spells of mean Length, and more slowly in
// between, so that the mean is the rate. The zero value is no bursts.
type Bursts struct {
	Factor float64 // at least 1, and at most 1/Share
	Share  float64
	Length float64 // seconds; spells and gaps are exponential
}

func (s *Site) checkBursts(w *Workload) error {
	b := w.Bursts
	if b == (Bursts{}) || b.Factor == 1 || w.Class != Transaction {
		return nil
	}
	for _, f := range []Field{BurstFactor, BurstShare, BurstLength} {
		if _, stated := w.get(f.spec(), ""); !stated && !s.isUnknown(w.Name, f) {
			return faultAt(w.Name, f, "is missing; bursts need all three, as in bursts: {factor: 3, share: 10%, length: 20s}")
		}
	}
	const rounding = 1e-9
	if b.Factor*b.Share > 1+rounding {
		return faultAt(w.Name, BurstFactor, fmt.Sprintf("%g times the rate for %s of the time is more than all arrivals; factor × share can be at most 1",
			b.Factor, BurstShare.Format(b.Share)))
	}
	return nil
}

func (b Bursts) compile() network.Bursts {
	if b.Factor <= 1 || b.Share == 0 || b.Share == 1 || b.Length == 0 {
		return network.Bursts{}
	}
	return network.Bursts(b)
}
