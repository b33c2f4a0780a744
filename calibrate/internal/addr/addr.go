// Package addr builds and classifies the addresses that calibration works with.
package addr

import (
	"slices"

	"github.com/headroom/headroom/models"
)

// Of is the address of an owner's field.
func Of(owner string, f models.Field) models.Address { return models.Address{Owner: owner, Field: f} }

// Work is the address of the time that a workload needs at a resource.
func Work(w *models.Workload, resource string) models.Address {
	if w.Routing != nil {
		return models.Address{Owner: w.Name, Field: models.Service, At: resource}
	}
	return models.Address{Owner: w.Name, Field: models.Demands, At: resource}
}

// IsWork reports whether a is such an address.
func IsWork(a models.Address) bool { return a.Field == models.Demands || a.Field == models.Service }

// Load is the address of a workload's rate, users or jobs.
func Load(w *models.Workload) models.Address { return Of(w.Name, w.Class.LoadField()) }

// IsPopulation reports whether f counts users or jobs.
func IsPopulation(f models.Field) bool { return f == models.Users || f == models.Jobs }

// IsLoad reports whether f says how much work a workload brings.
func IsLoad(f models.Field) bool { return f == models.Rate || f == models.Think || IsPopulation(f) }

// IsTime reports whether f is the mean or a percentile of the response time.
func IsTime(f models.Field) bool { return f == models.Response || f.IsPercentile() }

// Percentiles lists those of the response time, from the lowest.
func Percentiles() []models.Field {
	return []models.Field{models.P50, models.P90, models.P95, models.P99, models.P999}
}

// IsSet reports whether one of the settings is of a.
func IsSet(settings []models.Setting, a models.Address) bool {
	return slices.ContainsFunc(settings, func(s models.Setting) bool { return s.Address == a })
}

// Number is what the settings give a, or 0.
func Number(settings []models.Setting, a models.Address) float64 {
	if i := slices.IndexFunc(settings, func(s models.Setting) bool { return s.Address == a }); i >= 0 {
		return settings[i].Value.Number
	}
	return 0
}
