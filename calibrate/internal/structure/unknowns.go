package structure

import (
	"errors"
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/sketch"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/models"
)

// Unknowns sorts a site's unknowns by what the data can say of them.
type Unknowns struct {
	Base   *models.Site     // has a value, if only a placeholder, for each
	Free   []models.Address // to be fitted
	Given  []models.Address // measured or set in every row
	Unused []models.Address // demands that nothing measures, taken as 0

	Timeless bool // nothing fixes the scale of time
}

// IsFree reports whether a is to be fitted.
func (u *Unknowns) IsFree(a models.Address) bool { return slices.Contains(u.Free, a) }

// statedWork sums the workload's demands that need no calibration.
func (u *Unknowns) statedWork(w *models.Workload) (sum float64) {
	for i := range u.Base.Resources {
		if a := addr.Work(w, u.Base.Resources[i].Name); !u.IsFree(a) {
			sum += u.Base.Value(a).Number
		}
	}
	return sum
}

// sortUnknowns also frees the fields that are calibrated unless they are stated.
func sortUnknowns(d *dataset.Data, site *models.Site, source sketch.Source) (u Unknowns, err error) {
	if !d.Measured(models.Field.IsMeasure) {
		return u, errors.New("the measurements hold nothing that was seen; add a column such as throughput, response or cpu.utilization")
	}
	var placeholders []models.Setting
	for _, a := range site.Unknowns() {
		switch at := site.Resource(a.At); {
		case addr.IsSet(placeholders, a):
		case isGiven(d, a):
			u.Given, placeholders = append(u.Given, a), append(placeholders, latest(d, a))
		case addr.IsWork(a) && (d.Idle(a.Owner) || !d.Watched(at) && !d.Watched(site.Resource(at.Processor)) && !d.Timed(a.Owner)):
			u.Unused, placeholders = append(u.Unused, a), append(placeholders, a.Set(0))
		case !a.Field.Info().Fittable:
			return u, fmt.Errorf("%s cannot be found from measurements; give it a value", a)
		default:
			u.Free, placeholders = append(u.Free, a), append(placeholders, a.Set(1))
		}
	}
	if u.Base, err = site.With(placeholders...); err != nil {
		return u, err
	}
	if err := checkIdentifiable(d, site, source, &u); err != nil {
		return u, err
	}
	for i := range site.Resources {
		r := &site.Resources[i]
		eta, background := addr.Of(r.Name, models.Eta), addr.Of(r.Name, models.Background)
		if d.FitsEta(r) && !u.IsFree(eta) && !isGiven(d, eta) {
			u.Free = append(u.Free, eta)
		}
		if d.FitsBackground(r) && !u.IsFree(background) && !isGiven(d, background) {
			u.Free = append(u.Free, background)
		}
	}
	u.Timeless = !showsTime(d, &u) && slices.ContainsFunc(u.Free, addr.IsWork)
	return u, nil
}

// isGiven reports whether every row says what a was.
func isGiven(d *dataset.Data, a models.Address) bool {
	switch flow := d.Flows[a.Owner]; {
	case a.Field == models.Rate && flow.ByRow != nil, a.Field == models.Users && flow.ImpliesUsers:
		return true
	case addr.IsLoad(a.Field):
		return len(stats.Present(d.Column(a), d.Kept)) == len(d.Kept)
	}
	return !slices.ContainsFunc(d.Setups, func(s table.Setup) bool { return !addr.IsSet(s.Settings, a) })
}

// latest is the value of a given address in the last row.
func latest(d *dataset.Data, a models.Address) models.Setting {
	row := d.Kept[len(d.Kept)-1]
	if addr.IsLoad(a.Field) {
		return a.Set(stats.Or(d.LoadAt(row, a), 0))
	}
	return models.Setting{Address: a, Value: d.SiteOf(row).Value(a)}
}

func showsTime(d *dataset.Data, u *Unknowns) bool {
	return d.Measured(func(f models.Field) bool { return f == models.Throughput || addr.IsTime(f) }) ||
		slices.ContainsFunc(u.Base.Workloads, func(w models.Workload) bool {
			return d.Flows[w.Name].ByRow != nil || d.Ran(d.Kept[0], w.Name, models.Think) > 0 || u.statedWork(&w) > 0
		})
}

// checkIdentifiable refuses what the measurements cannot show. A demand that nothing
// measures may be 0 only if the site did not ask for it by name.
func checkIdentifiable(d *dataset.Data, site *models.Site, source sketch.Source, u *Unknowns) error {
	for _, a := range u.Unused {
		switch w, idle := site.Workload(a.Owner), d.Idle(a.Owner); {
		case idle && !slices.Contains(u.Given, addr.Of(w.Name, models.Rate)):
			return fmt.Errorf("no request of %s was measured, so its demands cannot be found; check its match, or state its demands", w.Name)
		case idle:
		case source == sketch.Given && (w.Demands != nil || w.Routing != nil), !slices.ContainsFunc(u.Free, func(b models.Address) bool { return addr.IsWork(b) && b.Owner == w.Name }):
			return fmt.Errorf("nothing that was measured depends on %s; add a column %s to the measurements, or state the value", a, ColumnsFor(site, a))
		}
	}
	for _, a := range u.Free {
		switch {
		case a.Field == models.Rate && u.statedWork(site.Workload(a.Owner)) == 0:
			return fmt.Errorf("the measurements have no %s, so neither its rate nor its demands can be found; add that column, or an access log", addr.Of(a.Owner, models.Throughput))
		case addr.IsWork(a) && site.Resource(a.At).Background == nil && d.ClassOf(a.Owner) == models.Transaction && d.AlwaysSaturated(a.At):
			// Users or jobs may well keep it so, and are then charged with all its work.
			return fmt.Errorf("%s was saturated in nearly every interval, so the requests' work cannot be told from other work; measure a period with room to spare, or state its background in a site file", a.At)
		}
	}
	return nil
}

// ColumnsFor names the measures that would show a demand.
func ColumnsFor(site *models.Site, a models.Address) string {
	response := addr.Of(a.Owner, models.Response).String()
	if site.Resource(a.At).Kind == models.Delay {
		return response
	}
	return addr.Of(a.At, models.Utilization).String() + " or " + response
}
