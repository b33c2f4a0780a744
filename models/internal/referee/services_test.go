package referee

import (
	"fmt"
	"math"
	"slices"

	"github.com/headroom/headroom/models"
)

// services draws a site of services. Its open workloads offer the busiest
// resource 30% to 85% of its capacity (with quotas alone, 5% to 90%), and its users 30% to 130%.
func (b *builder) services(f features) *models.Site {
	if f == extreme {
		return b.extremeServices()
	}
	b.addServices(f)
	b.addCalls(f)
	b.addCallers(f)
	if f&combined != 0 {
		b.addSlowdownsAndLock()
	}
	load := b.between(0.3, 0.85)
	switch {
	case f&closed != 0:
		load = b.between(0.3, 1.3)
	case f&quotas != 0:
		load = b.between(0.05, 0.9)
	case f&bursts != 0:
		load = b.between(0.25, 0.65)
	}
	b.setLoad(load)
	for i := range b.Workloads {
		if w := &b.Workloads[i]; w.Class == models.Transaction && (f&bursts != 0 && i == 0 || f&(bursts|graph) != 0 && b.chance(0.15)) {
			factor := oneOf(b, 1.5, 2, 3, 4)
			w.Bursts = models.Bursts{Factor: factor, Share: b.between(0.1/factor, 0.6/factor), Length: oneOf(b, 0.1, 0.1, 0.5, 0.5, 2, 2, 10)}
		}
	}
	for k := range b.Resources {
		if r := &b.Resources[k]; f&pools != 0 && k == 0 || f&graph != 0 && b.chance(0.35) {
			b.addPool(r, min(load, 0.85))
			if f&combined != 0 && r.Kind == models.Processor && r.Background == nil && b.chance(0.3) {
				r.Thrashing = b.between(0.0005, 0.003)
			}
		}
	}
	if f&combined != 0 && b.chance(0.4) {
		b.addLimits(load)
	}
	return &b.Site
}

func (b *builder) addServices(f features) {
	has := func(feature features) bool { return f&feature != 0 || f&graph != 0 && b.chance(0.5) }
	size := 1
	switch {
	case f&graph != 0:
		size = 3 + b.IntN(6)
	case f&(pools|fanOut) != 0:
		size = 2 + b.IntN(4)
	}
	for k := range size {
		r := models.Resource{Name: fmt.Sprint("s", k), Kind: models.Processor, Count: oneOf(b, 1, 2, 2, 4, 8)}
		switch {
		case k > 0 && b.chance(0.25):
			r.Kind, r.Count = models.Delay, 1
		case has(quotas):
			r.Count = oneOf(b, 1, 2, 2, 4, 8, 16)
			r.Quota = min(oneOf(b, 0.1, 0.2, 0.3, 0.5, 0.6, 1, 1, 1.5, 2, 4, 8), 0.75*float64(r.Count))
		case b.chance(0.25):
			r.Kind = models.Channel
		}
		if r.Kind != models.Delay && (has(replicas) || f&(quotas|pools) != 0 && b.chance(0.5)) {
			r.Replicas = oneOf(b, 2, 2, 2, 3, 3, 4, 4, 6, 12, 32)
			r.Balancer = oneOf(b, models.RoundRobin, models.RoundRobin, models.Random, models.LeastBusy, models.LeastBusy)
		}
		b.Resources = append(b.Resources, r)
	}
}

// extremeServices draws a site of another family, and takes one thing of it further.
func (b *builder) extremeServices() *models.Site {
	f := oneOf(b, replicas, quotas, quotas, pools, fanOut)
	site := b.services(f)
	first, w := &site.Resources[0], &site.Workloads[0]
	scale := func(factor float64) {
		for i := range site.Workloads {
			site.Workloads[i].Rate = rounded(factor * site.Workloads[i].Rate)
			site.Workloads[i].Users *= math.Ceil(factor)
		}
	}
	switch b.IntN(6) {
	case 0: // large machines
		for k := range site.Resources {
			r := &site.Resources[k]
			r.Count, r.Quota, r.MaxMPL = 8*r.Count, 8*r.Quota, 8*r.MaxMPL
		}
		scale(8)
	case 1: // very short or very long jobs
		factor := oneOf(b, 0.05, 20)
		for i := range site.Workloads {
			w := &site.Workloads[i]
			for name := range w.Demands {
				w.Demands[name] = rounded(factor * w.Demands[name])
			}
			w.Rate, w.Think = w.Rate/factor, w.Think*factor
		}
	case 2:
		w.Variability = new(oneOf(b, 0., 3))
	case 3:
		if w.Class == models.Transaction {
			w.Bursts = models.Bursts{Factor: 8, Share: b.between(0.01, 0.05), Length: oneOf(b, 0.02, 0.2, 1)}
		}
	case 4:
		for n := range first.Count + 2 {
			first.Rates = append(first.Rates, rounded(min(float64(n+1), 1.2*float64(first.Count))))
		}
	case 5:
		first.MaxMPL = 0
		b.setLoad(b.between(0.88, 0.95))
	}
	return site
}

func hasCallsSideBySide(site *models.Site) bool {
	return slices.ContainsFunc(site.Resources, func(r models.Resource) bool {
		return slices.ContainsFunc(r.Calls, func(group []string) bool { return len(group) > 1 })
	})
}

// addCalls gives every resource but the first a caller or two among those before it.
func (b *builder) addCalls(f features) {
	for k := 1; k < len(b.Resources); k++ {
		callers := []int{0}
		if f&graph != 0 {
			callers = slices.Compact([]int{b.IntN(k), b.IntN(k)}[:oneOf(b, 1, 1, 2)])
		}
		for _, i := range callers {
			calls := &b.Resources[i].Calls
			if len(*calls) == 0 || f&pools != 0 || b.chance(0.3) {
				*calls = append(*calls, nil)
			}
			last := &(*calls)[len(*calls)-1]
			*last = append(*last, b.Resources[k].Name)
		}
	}
}

// addCallers draws workloads that load the resources about alike.
func (b *builder) addCallers(f features) {
	size := b.around(0.015, 3)
	if f&quotas != 0 {
		size = b.around(0.02, 25)
	}
	for i, name := range []string{"a", "b", "c"}[:oneOf(b, 1, 1, 2, 2, 3)] {
		w := models.Workload{Name: name, Class: models.Transaction, Demands: map[string]float64{}, Visits: map[string]float64{}}
		w.Variability = new(oneOf(b, 0.1, 0.3, 0.5, 0.5, 0.5, 1, 1, 1, 1.5, 2))
		switch {
		case f&closed != 0 && i > 0 && b.chance(0.3):
			w.Class, w.Jobs = models.Batch, oneOf(b, 1., 2, 6)
		case f&closed != 0, f&(pools|combined) != 0 && b.chance(0.2):
			w.Class, w.Users = models.Timesharing, oneOf(b, 2., 5, 10, 20, 50, 200)
		}
		for k := range b.Resources {
			r := &b.Resources[k]
			w.Demands[r.Name] = b.around(size*math.Sqrt(capacity(r)/capacity(&b.Resources[0])), 2)
			if r.Kind == models.Delay {
				w.Demands[r.Name] = b.around(2*size, 3)
			}
			if k > 0 && b.chance(0.4) {
				w.Visits[r.Name] = oneOf(b, 0.3, 2, 3, 4)
			}
		}
		b.Workloads = append(b.Workloads, w)
	}
}

func (b *builder) addSlowdownsAndLock() {
	for k := range b.Resources {
		r := &b.Resources[k]
		if r.Kind != models.Delay && b.chance(0.3) {
			r.Contention = b.between(0.01, 0.1)
		}
		if r.Kind == models.Processor && r.Quota == 0 && b.chance(0.3) {
			r.Request = b.between(0.7, 1) * float64(r.Count)
		}
		r.Unpooled = r.Kind == models.Channel && b.chance(0.3)
		if r.Kind != models.Delay && b.chance(0.3) {
			r.Background = new(rounded(b.between(0.05, 0.2) * r.OwnUnits()))
		}
	}
	lock := models.Resource{Name: "latch", Kind: models.Lock, Count: oneOf(b, 1, 2, 4)}
	host := &b.Resources[b.IntN(len(b.Resources))]
	if host.Kind == models.Processor && b.chance(0.5) {
		lock.Processor = host.Name
	} else {
		host.Calls = append(host.Calls, []string{lock.Name})
	}
	for i := range b.Workloads {
		b.Workloads[i].Demands[lock.Name] = b.around(0.3*b.Workloads[i].Demands[host.Name]/max(capacity(host), 1), 2)
	}
	b.Resources = append(b.Resources, lock)
}

// addPool sets a resource's max_mpl near the number of jobs that a replica would hold without it.
func (b *builder) addPool(r *models.Resource, load float64) {
	var held float64
	for i := range b.Workloads {
		w := &b.Workloads[i]
		flow := w.Rate
		if w.Class == models.Timesharing {
			flow = w.Users / w.Think
		}
		held += flow * max(w.Visits[r.Name], 1) * b.holdTime(w, r, load)
	}
	if r.Kind != models.Lock {
		r.MaxMPL = 1 + int(held/float64(r.Copies())*b.between(1.1, 2.2)+0.5)
	}
}

// holdTime is roughly how long a visit takes, with its calls.
func (b *builder) holdTime(w *models.Workload, r *models.Resource, load float64) float64 {
	visits := func(name string) float64 { return max(w.Visits[name], 1) }
	time := w.Demands[r.Name] / visits(r.Name)
	if r.Kind != models.Delay {
		time *= 1 + load/(1-load)/(4*r.OwnUnits())
	}
	for _, name := range slices.Concat(r.Calls...) {
		time += b.holdTime(w, b.Resource(name), load) * visits(name) / visits(r.Name)
	}
	return time
}
