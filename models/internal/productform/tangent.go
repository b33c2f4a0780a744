package productform

import "math"

// moveTangents moves each curved center's tangent by the given share of the way
// to where arriving jobs now find it, and returns the largest relative change
// in a stretch.
func (l *linearizer) moveTangents(share float64) (change float64) {
	l.count(l.population, l.shares)
	for i, q := range l.net.visited() {
		k := len(l.net.linear) + i
		crowd, copies, t := l.crowdAt(k), float64(q.copies), &l.tangents[k]
		counts := crowd.distribution(&q, crowd.sources-1, crowd.seen/copies)
		stretch, slope := counts.regress(&q.readings[0])
		slope /= copies
		change = max(change, math.Abs((t.base+t.slope*crowd.seen)/stretch-1))
		t.base += share * (stretch - slope*crowd.seen - t.base)
		t.slope += share * (slope - t.slope)
	}
	return change
}

// A crowd stands in for all the classes that visit a center, as one class in a
// network of that center and one linear center.
type crowd struct {
	sources    float64 // the population whose count there would vary as much
	seen       float64 // mean jobs that an arrival finds there
	congestion float64 // of the rest of the network: 0 for a delay, 1 for one queue
}

func (l *linearizer) crowdAt(k int) crowd {
	if l.jobs[k] == 0 {
		return crowd{}
	}
	var w crowd
	var concentration float64
	for c, n := range l.population {
		shares := l.row(l.shares, c)
		weight := n * shares[k] / l.jobs[k]
		if weight == 0 {
			continue
		}
		concentration += weight * weight / max(n, 1)
		w.seen += weight * max(l.jobs[k]-min(n, 1)*shares[k]+l.row(l.bias, c)[k], 0)
	}
	w.sources = 1 / concentration
	// Queues elsewhere make the number of jobs away vary more than a delay would.
	away, typical := max(w.sources-l.jobs[k], 1e-9), l.jobs[k]/w.sources
	for other, t := range l.tangents {
		if other == k || t.slope <= 0 {
			continue
		}
		var there float64
		for c, n := range l.population {
			shares := l.row(l.shares, c)
			there += n * shares[other] * min(shares[k]/typical, 1)
		}
		w.congestion += (there / away) * (there / away) * t.slope / max(t.base, t.slope)
	}
	w.congestion = min(w.congestion, 1)
	return w
}

// A count is a number of jobs at a queue, with the logarithm of its weight
// before the distribution is tilted to the wanted mean.
type count struct {
	jobs      int
	logWeight float64
	chance    float64
}

type counts []count

// distribution gives the chances of the counts at one queue that have the given mean.
func (w crowd) distribution(q *curvedCenter, sources, mean float64) counts {
	mean = max(mean, 1e-9)
	sources = max(sources, 1, mean+1e-6)
	logStep := func(j int) float64 {
		away := sources - float64(j)
		return math.Log(q.step(j) * away / (1 + w.congestion*max(away-1, 0)))
	}
	// Far from the mean, a count stands for several, up to 3% of the distance.
	middle, most := int(mean), int(math.Ceil(sources))
	level := logStep(middle)
	cs := counts{{jobs: middle}}
	for _, end := range [2]int{0, most} {
		for at, logWeight := middle, 0.0; at != end; {
			stride := 1 + max(at-middle, middle-at)/32
			move := min(max(end-at, -stride), stride)
			logWeight += float64(move) * (logStep((2*at+move-1)/2) - level)
			at += move
			if at != end {
				cs = append(cs, count{jobs: at, logWeight: logWeight + math.Log(float64(stride))})
			} else {
				cs = append(cs, count{jobs: at, logWeight: logWeight + math.Log(float64(stride+1)/2)})
			}
			if logWeight < -60 && max(at-middle, middle-at) > 8 {
				break
			}
		}
	}
	cs.tilt(mean)
	return cs
}

// tilt sets the chances in proportion to weight·e^(t·jobs), finding the t that
// gives the mean by Newton's method within a bracket.
func (cs counts) tilt(mean float64) {
	t, low, high := 0.0, -100.0, 100.0
	for range 100 {
		highest, total := math.Inf(-1), 0.0
		for _, c := range cs {
			highest = max(highest, c.logWeight+t*(float64(c.jobs)-mean))
		}
		for i, c := range cs {
			cs[i].chance = math.Exp(c.logWeight + t*(float64(c.jobs)-mean) - highest)
			total += cs[i].chance
		}
		for i := range cs {
			cs[i].chance /= total
		}
		found, variance := cs.moments()
		if math.Abs(found-mean) < 1e-9*mean {
			return
		}
		if found < mean {
			low = t
		} else {
			high = t
		}
		if t += math.Log(mean/found) * found / variance; !(t > low && t < high) {
			t = (low + high) / 2
		}
	}
}

func (cs counts) moments() (mean, variance float64) {
	for _, c := range cs {
		mean += c.chance * float64(c.jobs)
	}
	for _, c := range cs {
		variance += c.chance * (float64(c.jobs) - mean) * (float64(c.jobs) - mean)
	}
	return mean, variance
}

// regress gives the mean of a reading, and how fast that grows with the mean count.
func (cs counts) regress(r *reading) (mean, slope float64) {
	jobs, variance := cs.moments()
	for _, c := range cs {
		mean += c.chance * r.at(c.jobs)
	}
	for _, c := range cs {
		slope += c.chance * (r.at(c.jobs) - mean) * (float64(c.jobs) - jobs)
	}
	return mean, slope / max(variance, math.SmallestNonzeroFloat64)
}
