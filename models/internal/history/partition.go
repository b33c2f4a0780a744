package history

import (
	"math"
	"sort"
)

// splitPenalty is the log likelihood that one more piece must gain. By judgement:
// chance alone then splits about one steady piece in a hundred.
const splitPenalty = 3.5

// FromTicks makes a load of logged arrivals. Its pieces are the rate behind them: they
// follow a burst, but not the chance variation of Poisson arrivals, which more load
// must not multiply. They are the recursive dyadic partition of the highest penalized
// likelihood (Kolaczyk and Nowak, Annals of Statistics 32(2), 2004).
func FromTicks(ticks []Tick, resolution, length float64) *Load {
	p := partition{ticks: ticks, before: make([]int, len(ticks)+1), resolution: resolution}
	for i, t := range ticks {
		p.before[i+1] = p.before[i] + t.Requests
	}
	p.split(0, length, 0, len(ticks))
	load := FromPieces(p.pieces)
	load.Ticks, load.Resolution = ticks, resolution
	return load
}

type partition struct {
	ticks      []Tick
	before     []int // the requests before each tick
	resolution float64
	pieces     []Piece
}

// split adds the best pieces for a time that holds the ticks first to last, and returns their score.
func (p *partition) split(from, to float64, first, last int) float64 {
	requests := float64(p.before[last] - p.before[first])
	whole := Piece{to, requests / (to - from)}
	var score float64
	if requests > 0 {
		score = requests * math.Log(whole.Rate)
	}
	kept, middle := len(p.pieces), from+p.resolution*math.Round((to-from)/p.resolution/2)
	// Halving gains the most if all requests are in one half.
	if to-from > 1.5*p.resolution && requests*math.Ln2 > splitPenalty {
		at := first + sort.Search(last-first, func(i int) bool { return p.ticks[first+i].Time+p.resolution/2 >= middle })
		if halves := p.split(from, middle, first, at) + p.split(middle, to, at, last) - splitPenalty; halves > score {
			return halves
		}
	}
	p.pieces = append(p.pieces[:kept], whole)
	return score
}
