package sim

import "github.com/headroom/headroom/models/internal/network"

func (s *stream) isBursty() bool { return s.Open && s.Rate > 0 && s.Bursts != network.Bursts{} }

// nextOfBursts draws the time until a bursty source sends a job or changes its pace, and notes which it is.
func (r *run) nextOfBursts(s *source) float64 {
	rate, length := s.Rate*s.Bursts.Lull(), s.Bursts.Gap()
	if s.inBurst {
		rate, length = s.Rate*s.Bursts.Factor, s.Bursts.Length
	}
	either := rate + 1/length
	s.changesPace = r.random.Float64()*either >= rate
	return r.random.ExpFloat64() / either
}

// sawBursts reports whether the replications together have lasted through enough
// bursts of every class. Before that, all of them may have missed the bursts alike.
func (e *experiment) sawBursts() bool {
	const fewestBursts = 200 // by judgement: their total length is then good to about 7%
	var time float64
	for v := range e.variants {
		for i := range Replications {
			time += e.variants[v].replications[i].now
		}
	}
	for i := range e.streams {
		if s := &e.streams[i]; s.isBursty() && time < fewestBursts*(s.Bursts.Length+s.Bursts.Gap()) {
			return false
		}
	}
	return true
}
