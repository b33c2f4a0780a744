package referee

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/headroom/headroom/models"
)

// features is a set of what a site has beside processors, channels, delays and workloads.
type features uint

const (
	paths features = 1 << iota // visits and routing
	variability
	loadDependence // contention, thrashing, rates, background and separate queues
	locks
	limits
	combined // each of the above, or not, by chance
	alone    // one resource: a processor, a channel, or a delay behind limits
	many     // up to five workloads of unlike sizes, on larger processors

	// A site with any of these is drawn by [builder.services].
	replicas
	quotas
	pools // a max_mpl of resources, which call others
	fanOut
	bursts
	graph   // up to eight services, each of the above by chance
	closed  // only users or batch jobs
	extreme // sizes, loads and bursts beyond those that the formulas were fitted to
)

type family struct {
	name     string
	features features
}

func families() []family {
	return []family{
		{"one resource", alone},
		{"one resource, variability", alone | variability},
		{"plain", 0},
		{"visits and routing", paths},
		{"load dependence", loadDependence},
		{"variability", variability},
		{"locks", locks},
		{"locks, variability", locks | variability},
		{"MPL limits", limits},
		{"MPL limits, variability", limits | variability},
		{"MPL limits, many workloads", limits | many},
		{"combined", combined},
		{"services: replicas", replicas},
		{"services: quotas", quotas},
		{"services: pools", pools},
		{"services: side by side", fanOut},
		{"services: bursts", bursts},
		{"services: quotas, users", quotas | closed},
		{"services: pools, users", pools | closed},
		{"services: graphs", graph},
		{"services: graphs, users", graph | closed},
		{"services: graphs, combined", graph | combined},
		{"services: extremes", extreme},
	}
}

func (f family) ofServices() bool { return f.features >= replicas }

// A builder draws one site.
type builder struct {
	*rand.Rand
	models.Site
}

// site draws the family's site with a number. The open workloads and the users
// of a site offer its busiest resource 30% to 85% of its capacity.
func (f family) site(number int) *models.Site {
	b := &builder{Rand: rand.New(rand.NewPCG(uint64(number), uint64(f.features)))}
	if f.ofServices() {
		return b.services(f.features)
	}
	has := func(feature features) bool { return f.features&feature != 0 || f.features == combined && b.chance(0.6) }
	if f.features&alone != 0 {
		b.addOneResource()
	} else {
		b.addResources()
	}
	if f.features&many != 0 {
		b.Resources[0].Count *= oneOf(b, 1, 2, 4)
		b.addWorkloads(3+b.IntN(3), 5)
	} else {
		b.addWorkloads(1+b.IntN(3), 2)
	}
	if has(locks) {
		b.addLock()
	}
	if has(paths) {
		b.addPaths()
	}
	if has(loadDependence) {
		b.addLoadDependence()
	}
	if has(variability) {
		for i := range b.Workloads {
			b.Workloads[i].Variability = new(oneOf(b, 0, 0.2, 0.3, 0.5, 0.7, 1.5, 2))
		}
	}
	load := b.between(0.3, 0.85)
	b.setLoad(load)
	if has(limits) || b.Resources[0].Kind == models.Delay {
		b.addLimits(load)
	}
	for i := range b.Workloads {
		if b.Workloads[i].Routing != nil {
			b.Workloads[i].Demands = nil
		}
	}
	return &b.Site
}

func (b *builder) chance(p float64) bool { return b.Float64() < p }

func (b *builder) between(low, high float64) float64 {
	return rounded(low + (high-low)*b.Float64())
}

func (b *builder) around(typical, factor float64) float64 {
	return rounded(typical * math.Pow(factor, 2*b.Float64()-1))
}

// rounded keeps three digits, so that a printed site is the site.
func rounded(x float64) float64 {
	if x == 0 {
		return 0
	}
	scale := math.Pow(10, 2-math.Floor(math.Log10(x)))
	return math.Round(x*scale) / scale
}

func oneOf[T any](b *builder, choices ...T) T { return choices[b.IntN(len(choices))] }

func (b *builder) addOneResource() {
	kind := oneOf(b, models.Processor, models.Processor, models.Channel, models.Delay)
	b.Resources = []models.Resource{{Name: "cpu", Kind: kind, Count: oneOf(b, 1, 2, 3, 4, 8, 32)}}
}

func (b *builder) addResources() {
	b.Resources = []models.Resource{{Name: "cpu", Kind: models.Processor, Count: oneOf(b, 1, 2, 2, 4, 8)}}
	for _, r := range []models.Resource{
		{Name: "db", Kind: models.Processor, Count: oneOf(b, 1, 2, 4)},
		{Name: "disk", Kind: models.Channel, Count: oneOf(b, 1, 1, 2, 4)},
		{Name: "net", Kind: models.Channel, Count: 1},
		{Name: "remote", Kind: models.Delay, Count: 1},
	} {
		if b.chance(0.45) {
			b.Resources = append(b.Resources, r)
		}
	}
}

// addWorkloads draws jobs that are up to spread times as large or small as is typical.
func (b *builder) addWorkloads(count int, spread float64) {
	for _, name := range []string{"a", "b", "c", "d", "e"}[:count] {
		w := models.Workload{Name: name, Class: models.Transaction, Demands: map[string]float64{}}
		switch u := b.Float64(); {
		case u < 0.15:
			w.Class, w.Jobs = models.Batch, oneOf(b, 1, 1.5, 2, 3, 6)
		case u < 0.5:
			w.Class, w.Users = models.Timesharing, oneOf(b, 5., 10, 20, 50, 200)
		}
		size := b.around(0.02, spread)
		for _, r := range b.Resources {
			if r.Name == "cpu" || b.chance(0.85) {
				w.Demands[r.Name] = b.around(size*float64(r.Count), 2.5)
			}
		}
		b.Workloads = append(b.Workloads, w)
	}
}

func (b *builder) addLock() {
	lock := models.Resource{Name: "latch", Kind: models.Lock, Count: oneOf(b, 1, 1, 2, 4)}
	if b.chance(0.8) {
		lock.Processor, lock.Strategy = "cpu", oneOf(b, models.Switch, models.Wait, models.Spin)
	}
	if lock.Strategy == models.Switch && b.chance(0.5) {
		lock.SwitchCost = b.around(0.001, 2)
	}
	b.Resources = slices.Insert(b.Resources, 1, lock)
	for i := range b.Workloads {
		if w := &b.Workloads[i]; i == 0 || b.chance(0.7) {
			w.Demands["latch"] = b.around(0.5*w.Demands["cpu"]/float64(b.Resources[0].Count), 2)
			w.Visits = map[string]float64{"latch": oneOf(b, 1., 2, 4, 8)}
		}
	}
}

func (b *builder) addPaths() {
	for i := range b.Workloads {
		w := &b.Workloads[i]
		if len(w.Demands) > 1 && b.chance(0.5) {
			b.route(w)
			continue
		}
		if w.Visits == nil {
			w.Visits = map[string]float64{}
		}
		for _, r := range b.Resources {
			if w.Demands[r.Name] > 0 && r.Name != "cpu" && r.Kind != models.Lock {
				w.Visits[r.Name] = oneOf(b, 0.3, 1, 2, 5)
			}
		}
	}
}

// route leaves Demands in place, to size the load and the limits by.
// Its jobs go from the processor to one of the other resources, and perhaps back.
func (b *builder) route(w *models.Workload) {
	onward, back := b.between(0.6, 0.9), oneOf(b, 0, 0.7, 1)
	passes, each := 1/(1-onward*back), onward/float64(len(w.Demands)-1)
	w.Routing = map[string]map[string]float64{models.Start: {"cpu": 1}, "cpu": {}}
	w.Service, w.Visits = map[string]float64{"cpu": w.Demands["cpu"] / passes}, nil
	for name, demand := range w.Demands {
		if name != "cpu" {
			w.Routing["cpu"][name], w.Routing[name] = each, map[string]float64{"cpu": back}
			w.Service[name] = demand / (passes * each)
		}
	}
}

func (b *builder) addLoadDependence() {
	for i := range b.Resources {
		r := &b.Resources[i]
		if r.Kind == models.Delay || r.Kind == models.Lock {
			continue
		}
		switch b.IntN(5) {
		case 0:
			r.Contention = b.between(0.01, 0.1)
		case 1:
			r.Thrashing = b.between(0.0005, 0.003)
		case 2:
			for n := range r.Count + 2 {
				r.Rates = append(r.Rates, rounded(min(math.Pow(float64(n+1), 0.8), float64(r.Count)*1.2)))
			}
		case 3:
			r.Unpooled = true
		}
		if b.chance(0.3) {
			r.Background = new(b.between(0.05, 0.2) * float64(r.Count))
		}
	}
}

// capacity is roughly the work per second that a resource can do for the workloads.
func capacity(r *models.Resource) float64 {
	units := float64(r.Units())
	if len(r.Rates) > 0 {
		units = r.Rates[len(r.Rates)-1]
	}
	units /= (1 + r.Contention*(units-1)) * (1 + 30*r.Thrashing)
	units *= r.OwnUnits() / float64(r.Units())
	if r.Background != nil {
		units -= *r.Background
	}
	return units * float64(r.Copies())
}

func (b *builder) setLoad(load float64) {
	flows := make([]float64, len(b.Workloads))
	work := map[string]float64{}
	for i, w := range b.Workloads {
		flows[i] = b.around(1, 2)
		for _, r := range b.Resources {
			work[r.Name] += flows[i] * w.Demands[r.Name]
			work[r.Processor] += flows[i] * w.Demands[r.Name]
		}
	}
	var busiest float64
	for i, r := range b.Resources {
		if r.Kind != models.Delay || len(b.Resources) == 1 {
			busiest = max(busiest, work[r.Name]/capacity(&b.Resources[i]))
		}
	}
	for i := range b.Workloads {
		switch w, flow := &b.Workloads[i], flows[i]*load/busiest; w.Class {
		case models.Transaction:
			w.Rate = rounded(flow)
		case models.Timesharing:
			w.Think = rounded(w.Users / flow)
		case models.Batch:
		}
	}
}

// addLimits sets limits near the number of jobs that would be present without them.
func (b *builder) addLimits(load float64) {
	for i := range b.Workloads {
		w := &b.Workloads[i]
		if w.Class == models.Batch || i > 0 && b.chance(0.3) {
			continue
		}
		flow, response := w.Rate, 0.0
		if w.Class == models.Timesharing {
			flow = w.Users / w.Think
		}
		for _, r := range b.Resources {
			response += w.Demands[r.Name] * (1 + load/(1-load)/float64(2*r.Count))
		}
		w.MaxMPL = 1 + int(flow*response*b.between(1.2, 2.5)+0.5)
		if len(b.Resources) == 1 && b.Resources[0].Kind == models.Delay {
			w.MaxMPL = 1 + int(flow*w.Demands["cpu"]/load)
		}
	}
}

// describe writes a site as a site file.
func describe(site *models.Site) string {
	var out strings.Builder
	field := func(key string, value any) {
		text := strings.NewReplacer("map[", "{", "]", "}", " ", ", ", ":", ": ").Replace(fmt.Sprint(value))
		if !slices.Contains([]string{"", "0", "{}"}, text) {
			fmt.Fprintf(&out, ", %s: %s", key, text)
		}
	}
	out.WriteString("version: 1\nresources:\n")
	for _, r := range site.Resources {
		fmt.Fprintf(&out, "  - {name: %s, kind: %s, count: %d", r.Name, r.Kind, r.Count)
		field("contention", r.Contention)
		field("thrashing", r.Thrashing)
		field("processor", r.Processor)
		field("strategy", r.Strategy)
		field("switch_cost", r.SwitchCost)
		field("replicas", r.Replicas)
		field("balancer", r.Balancer)
		field("quota", r.Quota)
		field("request", r.Request)
		field("max_mpl", r.MaxMPL)
		if r.Calls != nil {
			out.WriteString(", calls: " + strings.ReplaceAll(fmt.Sprint(r.Calls), " ", ", "))
		}
		if r.Background != nil {
			field("background", *r.Background)
		}
		if r.Rates != nil {
			out.WriteString(", rates: " + strings.ReplaceAll(fmt.Sprint(r.Rates), " ", ", "))
		}
		if r.Unpooled {
			out.WriteString(", pooled: false")
		}
		out.WriteString("}\n")
	}
	out.WriteString("workloads:\n")
	for _, w := range site.Workloads {
		out.WriteString("  - {name: " + w.Name)
		field("rate", w.Rate)
		field("users", w.Users)
		field("think", w.Think)
		field("jobs", w.Jobs)
		field("max_mpl", w.MaxMPL)
		field("demands", w.Demands)
		field("visits", w.Visits)
		field("service", w.Service)
		field("routing", w.Routing)
		if b := w.Bursts; b.Factor > 0 {
			fmt.Fprintf(&out, ", bursts: {factor: %g, share: %g, length: %g}", b.Factor, b.Share, b.Length)
		}
		if w.Variability != nil {
			fmt.Fprintf(&out, ", variability: %g", *w.Variability)
		}
		out.WriteString("}\n")
	}
	return out.String()
}
