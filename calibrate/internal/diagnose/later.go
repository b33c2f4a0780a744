package diagnose

import (
	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/dataset"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/models"
)

// Later says what is doubtful about measurements that a site is verified against.
func Later(d *dataset.Data) (ds models.Diagnostics) {
	for i := range d.Site.Workloads {
		if w := &d.Site.Workloads[i]; !d.ShowsLoad(w.Name) {
			load := addr.Load(w)
			ds = append(ds, models.Warnf("unmeasured-load", "the measurements do not give %s, so the site's %s was taken, and another load would pass for a change; add that column, or set it",
				load, load.Field.FormatValue(d.Site.Value(load))).At(load))
		}
	}
	if len(d.Failed) > 0 {
		ds = append(ds, models.Warnf("failed-requests", "more than %s of the requests failed in %s, where the site is held only against the busy period",
			wording.Percent(dataset.Failing), wording.Count(len(d.Failed), "interval")).From(d.Rows[d.Failed[0]].Origin))
	}
	return ds
}
