package sitefit

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// spans gives the extent of the loads, the utilizations and the hardware that were measured.
func (f *fitter) spans() []models.Span {
	var spans []models.Span
	add := func(a models.Address, values []float64) {
		if len(values) > 0 && slices.Max(values) > 0 {
			spans = append(spans, models.Span{Address: a, Low: slices.Min(values), High: slices.Max(values)})
		}
	}
	sound := f.steadyRows()
	for i := range f.Site.Workloads {
		name := f.Site.Workloads[i].Name
		if f.Class(f.rows[0], name) == models.Transaction || f.flows[name].followed {
			add(address(name, models.Throughput), present(f.flows[name].byRow, sound))
		}
		for _, field := range []models.Field{models.Users, models.Jobs} {
			if !f.flows[name].followed {
				add(address(name, field), present(f.byRow(func(row int) float64 { return f.Ran(row, name, field) }), f.rows))
			}
		}
		if a := address(name, models.MaxMPL); !f.isFree(a) && slices.Min(f.bySetup(a)) > 0 {
			add(a, f.bySetup(a))
		}
	}
	for i := range f.Site.Resources {
		r := &f.Site.Resources[i]
		if r.Kind == models.Delay {
			continue
		}
		add(address(r.Name, models.Utilization), present(f.Column(address(r.Name, models.Utilization)), sound))
		if a := address(r.Name, models.Count); !f.isFree(a) {
			add(a, f.bySetup(a))
		}
	}
	return spans
}

func (f *fitter) bySetup(a models.Address) []float64 {
	values := make([]float64, len(f.Setups))
	for i, setup := range f.Setups {
		values[i] = setup.Site.Value(a).Number
	}
	return values
}

// caveats covers the strategies that were not run, and the size of a hidden limit.
func (f *fitter) caveats() []models.Caveat {
	var caveats []models.Caveat
	if a := address(f.hiddenLimit, models.Count); f.hiddenLimit != "" {
		caveats = append(caveats, models.Caveat{
			Calibrated: models.Setting{Address: a, Value: f.best.Value(a)},
			Warning:    a.String() + " was read off the response times, and need not be the size of anything real; change it only by a factor, as in x2",
		})
	}
	for i := range f.Site.Resources {
		a := address(f.Site.Resources[i].Name, models.LockStrategy)
		if f.Site.Resources[i].Processor == "" {
			continue
		}
		ran := f.Setups[0].Site.Value(a)
		same := true
		for _, setup := range f.Setups {
			same = same && setup.Site.Value(a) == ran
		}
		if same {
			caveats = append(caveats, models.Caveat{
				Calibrated: models.Setting{Address: a, Value: ran},
				Warning: a.Owner + " was measured only with " + ran.Word +
					"; wait needs a holder that cannot be preempted, and real spinning in user space mostly lies between wait and spin, but can fall below spin with several locks; confirm with a run",
			})
		}
	}
	return caveats
}
