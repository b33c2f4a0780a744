package structure

import (
	"cmp"
	"math"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// curves are the sites that are proposed for a load test alone. A job visits a processor,
// a delay and perhaps a lock. The processor may have contention and thrashing, and its
// units, unless they are known, range from one to so many that they never run out, as in
// the Universal Scalability Law. The priors take only their scales from the runs, so
// that they are the same in any unit of time and at any size.
type curves struct {
	workload, lock, delay string
	cores, locks          bool // whether the test states their number
	full                  bool // whether some run filled the cores

	lone    float64 // the shortest response
	cycle   float64 // that, with the longest think time
	peak    float64 // the highest throughput
	perCore float64 // likewise, for each core of speed 1
	perLock float64
	work    float64 // a job's demand by the utilization law, or NaN; of hidden units, as if they were one
	jobs    float64 // the most that were present
}

func proposeCurves(s Structure, d *dataset.Data) (proposal, error) {
	site, c := s.Site.Clone(), curves{workload: s.Site.Workloads[0].Name, cores: d.Sets(addr.Of(sketch.Processor, models.Count))}
	// Hidden units stand for any limit by themselves, unless their utilization shows that they had room.
	hadRoom := d.Watched(&site.Resources[0]) && d.PeakUtilization() < roomToSpare
	if c.locks = len(site.Resources) > 1; !c.locks && (c.cores || hadRoom) {
		site.Resources = append(site.Resources, models.Resource{Name: sketch.UnusedName(site, "lock"), Kind: models.Lock})
	}
	if len(site.Resources) > 1 {
		lock := &site.Resources[1]
		if c.lock = lock.Name; site.Resources[0].Kind == models.Processor && d.HasPercentiles() {
			lock.Kind, lock.Unpooled = models.Processor, true // has a lock's means at any variability
		}
	}
	c.delay = sketch.UnusedName(site, "delay")
	site.Resources = append(site.Resources, models.Resource{Name: c.delay, Kind: models.Delay})
	size := models.Count
	if c.cores {
		size = models.Crowding
	}
	site.Unknown = append(site.Unknown, addr.Of(sketch.Processor, size), addr.Of(sketch.Processor, models.Contention))
	if !s.Level {
		site.Unknown = append(site.Unknown, addr.Of(sketch.Processor, models.Thrashing))
	}
	if c.lock != "" && !c.locks {
		site.Unknown = append(site.Unknown, addr.Of(c.lock, models.Count))
	}
	u, err := sortUnknowns(d, site, s.Draft.Source)
	p := proposal{Unknowns: u}
	if think := s.Draft.Think; think != nil && err == nil {
		p, err = p.with([]models.Setting{addr.Of(c.workload, models.Think).Set(0), think.Address.Set(think.Value)})
	}
	if err != nil {
		return p, err
	}
	p.models = c.scaled(d, p.Unknowns).models
	return p, nil
}

// scaled reads the scales off the points.
func (c curves) scaled(d *dataset.Data, u Unknowns) curves {
	const leastResponse = 0.02 // of the cycle; less is lost in the think time's error
	population, _ := d.Tested()
	thinkTime := addr.Of(c.workload, models.Think)
	var longest float64
	var works []float64
	c.lone = math.Inf(1)
	for _, p := range d.Points {
		x, think := p.Flow(c.workload), p.Setting(thinkTime)
		if !addr.IsSet(p.Settings, thinkTime) && !u.IsFree(thinkTime) {
			think = max(u.Base.Workloads[0].Think, u.Base.Workloads[0].Pace)
		}
		cycle := p.Setting(population) / x
		response := max(cycle-think, leastResponse*cycle)
		if measured := p.Value(addr.Of(c.workload, models.Response)); think > 0 && measured > 0 {
			response = measured
		}
		c.lone, c.peak, c.jobs, longest = min(c.lone, response), max(c.peak, x), max(c.jobs, x*response), max(longest, think)
		c.perCore = max(c.perCore, x/d.CapacityAt(p.Rows[0], sketch.Processor))
		works = append(works, p.Value(addr.Of(sketch.Processor, models.Utilization))*d.CapacityAt(p.Rows[0], sketch.Processor)/x)
		c.perLock = max(c.perLock, x/cmp.Or(p.Setting(addr.Of(c.lock, models.Count)), 1))
	}
	c.cycle, c.work, c.full = c.lone+longest, stats.Median(stats.Filter(works, stats.IsPositive)), d.PeakUtilization() >= fullCores
	return c
}

// models has one with the lock and one without, unless the test names it.
func (c curves) models(u Unknowns) []infer.Model {
	model := func(locked bool) infer.Model {
		m := infer.Model{Site: u.Base, Prior: func(site *models.Site) (infer.Prior, error) { return c.prior(u, site, locked), nil }}
		if !c.cores {
			m.Wholes = []infer.Whole{{Address: addr.Of(sketch.Processor, models.Count), Least: 1, Most: min(math.Ceil(spareUnits*c.jobs), mostUnits)}}
		}
		if locked && !c.locks { // several locks are the same limit, reached more gently
			if m.Penalty = lockOdds; c.full {
				m.Penalty = idleLockOdds // the cores explain the peak, so a second limit just there would be a coincidence
			}
			m.Wholes = append(m.Wholes, infer.Whole{Address: addr.Of(c.lock, models.Count), Least: 1, Most: stats.Clamp(math.Ceil(c.peak*c.lone), 1, mostUnits)})
		}
		return m
	}
	if c.lock == "" || c.locks {
		return []infer.Model{model(c.locks)}
	}
	return []infer.Model{model(false), model(true)}
}

// prior divides a lone job's time among the site's parts.
func (c curves) prior(u Unknowns, site *models.Site, locked bool) infer.Prior {
	w, time := &site.Workloads[0], c.lone
	parameters := []infer.Parameter{infer.NewParameter(addr.Of(sketch.Processor, models.Eta), 1, 0)}
	var fixed []models.Setting
	if think := addr.Of(w.Name, models.Think); u.IsFree(think) {
		parameters, time = append(parameters, infer.NewParameter(think, outsideShare*time, 0)), (1-outsideShare)*time
	}
	if locked {
		serial := lockShare * float64(site.Resource(c.lock).Units()) / c.perLock
		if c.locks {
			serial = namedLockShare / c.perLock
		}
		serial = min(serial, namedLockShare*time)
		parameters, time = append(parameters, infer.NewParameter(addr.Work(w, c.lock), serial, 0)), time-serial
	} else if c.lock != "" {
		fixed = append(fixed, addr.Work(w, c.lock).Set(0))
	}
	if site.Resource(sketch.Processor).Units() == 1 && !c.cores {
		fixed = append(fixed, addr.Of(sketch.Processor, models.Contention).Set(0))
	}
	own, start := c.processor(site, time)
	return infer.Prior{
		Parameters: stats.Filter(append(own, parameters...), func(p infer.Parameter) bool { return u.IsFree(p.Address) && !addr.IsSet(fixed, p.Address) }),
		Fixed:      fixed, Starts: [][]models.Setting{start},
	}
}

// processor shares some time between the processor and the delay. The fit starts from the sharpest
// knee that has the highest throughput, since from a gentle one contention would hide the units.
func (c curves) processor(site *models.Site, time float64) (parameters []infer.Parameter, start []models.Setting) {
	cpu, w := site.Resource(sketch.Processor), &site.Workloads[0]
	units, speed := float64(cpu.Units()), cpu.UnitSpeed()
	most, others := time*speed, max(units-1, 1)
	work, sharp := stats.Or(c.work, 1/(spareCapacity*c.perCore)), stats.Or(c.work, 1/c.perCore)
	slowdown := coreContention
	if c.cores {
		work = min(work/(1+coreCrowding), most)
	} else {
		// So many units that a lone job's time cannot fill them are held back by contention.
		slowdown = min(max(hiddenContention, units*work/most-1), units-1)
		work, sharp = min(units*work/(1+slowdown), most), units*sharp
	}
	demand, delay := infer.NewParameter(addr.Work(w, cpu.Name), work, 0), infer.NewParameter(addr.Work(w, c.delay), max(time-work/speed, 0), c.lone/3)
	crowding := infer.NewParameter(addr.Of(cpu.Name, models.Crowding), coreCrowding, 0)
	contention := infer.NewParameter(addr.Of(cpu.Name, models.Contention), slowdown/others, 0)
	thrashing := infer.NewParameter(addr.Of(cpu.Name, models.Thrashing), 0, kneeThrashing/max(c.peak*c.cycle, 1))
	contention.Upper, thrashing.Width = 1, thrashingWidth // with more contention, a further busy unit would take work away
	first := min(sharp, most)
	return []infer.Parameter{demand, delay, crowding, contention, thrashing},
		[]models.Setting{demand.Set(first), delay.Set(max(time-first/speed, 0)), crowding.Set(0), contention.Set((sharp/first - 1) / others)}
}
