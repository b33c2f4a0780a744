package planner

import "github.com/headroom/headroom/models"

// ScaleLoad lists the settings that multiply every rate and number of users of
// the site by a factor. Batch jobs are no load from outside, and stay as they are.
func ScaleLoad(site *models.Site, factor float64) []models.Setting {
	var settings []models.Setting
	for i := range site.Workloads {
		if a := loadOf(&site.Workloads[i]); isOffered(a.Field) {
			settings = append(settings, models.Setting{Address: a, Value: models.Value{Number: factor}, Operation: models.Multiply})
		}
	}
	return settings
}

func loadOf(w *models.Workload) models.Address {
	return models.Address{Owner: w.Name, Field: w.Class.LoadField()}
}

// isOffered reports whether a setting is load that comes from outside.
func isOffered(f models.Field) bool { return f == models.Rate || f == models.Users }
func isLoad(f models.Field) bool    { return isOffered(f) || f == models.Jobs }

func isConcurrency(f models.Field) bool {
	return f == models.Users || f == models.Jobs || f == models.MaxMPL
}

// flowOf is the workload whose throughput a setting of concurrency governs, or "" for all.
func flowOf(site *models.Site, setting models.Address) string {
	if site.Workload(setting.Owner) == nil {
		return ""
	}
	return setting.Owner
}

// largestLoad bisects for the last load between low and high that holds, where low holds and high does not.
func largestLoad(low, high, precision float64, holds func(load float64) bool) float64 {
	for high-low > precision*max(low, 1) {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
