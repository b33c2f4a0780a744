package structure

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/infer"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/models"
)

// proposeAsDescribed takes the site as it stands, with vague priors around first values.
func proposeAsDescribed(s Structure, d *dataset.Data) (proposal, error) {
	u, err := sortUnknowns(d, s.Site, s.Draft.Source)
	return proposal{u, func(u Unknowns) []infer.Model {
		m := infer.Model{Site: u.Base, Prior: func(site *models.Site) (infer.Prior, error) { return priorOf(d, u, site) }}
		for _, a := range u.Free {
			if a.Field.Info().Whole {
				m.Wholes = append(m.Wholes, infer.Whole{Address: a, Least: 1, Most: mostJobs(d, u)})
			}
		}
		return []infer.Model{m}
	}}, err
}

// priorOf has a start that divides the time equally, and one in favour of each contender.
func priorOf(d *dataset.Data, u Unknowns, site *models.Site) (infer.Prior, error) {
	g, err := newGuess(d, u, site)
	if err != nil {
		return infer.Prior{}, err
	}
	prior := infer.Prior{Parameters: g.parameters(""), Starts: [][]models.Setting{nil}}
	for _, favoured := range stats.Thin(g.contenders(), mostContenders) {
		prior.Starts = append(prior.Starts, stats.Map(g.parameters(favoured), func(p infer.Parameter) models.Setting { return p.Set(p.Typical) }))
	}
	if u.Timeless { // only proportions can be found, so the largest demand keeps its guess
		demands := stats.Filter(prior.Parameters, func(p infer.Parameter) bool { return addr.IsWork(p.Address) })
		largest := slices.MaxFunc(demands, func(a, b infer.Parameter) int { return cmp.Compare(a.Typical, b.Typical) })
		prior.Parameters = stats.Filter(prior.Parameters, func(p infer.Parameter) bool { return p != largest })
		prior.Fixed = []models.Setting{largest.Set(cmp.Or(largest.Typical, 1))}
	}
	return prior, nil
}

// mostJobs bounds an unknown count or limit: more than were ever present look alike.
func mostJobs(d *dataset.Data, u Unknowns) float64 {
	jobs := 1.0
	for _, p := range d.Points {
		site, err := u.Base.With(p.Settings...)
		if err != nil {
			return unlimitedJobs // the fit reports the fault
		}
		var sum float64
		for i := range site.Workloads {
			if w := &site.Workloads[i]; w.Class == models.Transaction || u.IsFree(addr.Load(w)) {
				sum += max(unlimitedJobs, stats.Or(2*p.Flow(w.Name)*p.Value(addr.Of(w.Name, models.Response)), 0))
			} else {
				sum += site.Value(addr.Load(w)).Number
			}
		}
		jobs = max(jobs, sum)
	}
	return min(math.Ceil(jobs), mostUnits)
}
