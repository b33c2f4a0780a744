package record

import "github.com/headroom/headroom/models"

// IsShare reports whether f is a share of a resource's time.
func IsShare(f models.Field) bool {
	switch f {
	case models.Utilization, models.Useful, models.Throttled, models.Stolen, models.BusiestCore, models.BusiestHost:
		return true
	}
	return false
}

// IsFlow reports whether f is a number of requests per second that was seen.
func IsFlow(f models.Field) bool {
	return f == models.Throughput || f == models.Failures || f == models.Shed
}
