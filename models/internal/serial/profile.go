package serial

import (
	"slices"

	"github.com/headroom/headroom/models/internal/productform"
)

// The columns of a profile, which are also the order of its gauges. All are
// means. The jobs that hold or await each lock follow from FirstLock on.
const (
	Idle    = iota // processors that are busy but do no useful work
	Stalled        // locks that are held, beyond the useful work done under them
	FirstLock
)

// A Profile gives the state of a system for each number of jobs in it, by
// straight lines between some numbers.
type Profile struct {
	jobs    []float64   // rising from 0
	rates   []float64   // useful work per second
	columns [][]float64 // by column, then like jobs
	last    int         // where the last look-up ended, as the next is usually near
}

func newProfile(locks int) *Profile {
	p := &Profile{columns: make([][]float64, FirstLock+locks)}
	p.add(0, 0, make([]float64, len(p.columns)))
	return p
}

func (p *Profile) add(jobs, rate float64, row []float64) {
	p.jobs, p.rates = append(p.jobs, jobs), append(p.rates, rate)
	for i, x := range row {
		p.columns[i] = append(p.columns[i], x)
	}
}

// levels lists numbers of jobs from 1 to at least most: all small ones, the
// number of units, and larger ones 5% apart.
func levels(most float64, units int) []float64 {
	var list []float64
	for n := 1; ; {
		list = append(list, float64(n))
		if float64(n) >= most && n > 1 {
			return list
		}
		if next := n + max(n/20, 1); n < units {
			n = min(next, units)
		} else {
			n = next
		}
	}
}

// at reads a column. Past the last number of jobs it continues the last line.
func (p *Profile) at(column []float64, jobs float64) float64 {
	if jobs < p.jobs[p.last] || jobs > p.jobs[p.last+1] {
		i, _ := slices.BinarySearch(p.jobs, jobs)
		p.last = min(max(i-1, 0), len(p.jobs)-2)
	}
	i := p.last
	return column[i] + (column[i+1]-column[i])*(jobs-p.jobs[i])/(p.jobs[i+1]-p.jobs[i])
}

func (p *Profile) most() float64 { return p.jobs[len(p.jobs)-1] }

// level reads a column that stays as it is past the last number of jobs.
func (p *Profile) level(column []float64, jobs float64) float64 {
	return p.at(column, min(jobs, p.most()))
}

func (p *Profile) rate(jobs float64) float64 { return p.level(p.rates, jobs) }

// Center is the system as one queue.
func (p *Profile) Center() productform.Center {
	peak := slices.Index(p.rates, slices.Max(p.rates))
	return productform.Center{
		Rate: func(n int) float64 { return p.rate(float64(n)) },
		Flat: int(p.most()), Peak: int(p.jobs[peak]), Copies: 1,
	}
}

// Gauges reads each column.
func (p *Profile) Gauges() []func(n int) float64 {
	gauges := make([]func(int) float64, len(p.columns))
	for i, column := range p.columns {
		gauges[i] = func(n int) float64 { return p.at(column, float64(n)) }
		if i < FirstLock {
			gauges[i] = func(n int) float64 { return p.level(column, float64(n)) }
		}
	}
	return gauges
}
