package ingest

import "github.com/headroom/headroom/models"

// checkShed takes the shares of a log's requests that were turned away, and that timed out.
func checkShed(turnedAway, timedOut float64) (ds models.Diagnostics) {
	const notable = 0.001 // of the requests: enough to move the highest percentiles
	if turnedAway >= notable {
		ds = append(ds, models.Warnf("shed-requests", "%s of the requests were turned away (429 or 503); they count as offered load, "+
			"and would have waited longest, so the measured percentiles lack the slowest requests", models.Utilization.Format(turnedAway)))
	}
	if timedOut >= notable {
		ds = append(ds, models.Warnf("timed-out-requests", "%s of the requests timed out (504, or 499 or 460 if the client gave up); they count as offered load, "+
			"but have no response time, so the measured mean and percentiles lack the slowest requests", models.Utilization.Format(timedOut)))
	}
	return ds
}
