package sketch

import (
	"math"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/stats"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// This file finds the services among the columns, and gives each a size that its use fits in.

// assumedBusy is the utilization that a service of unknown size is taken to have had at its busiest. By judgement.
const assumedBusy = 0.7

// addresses lists all that the observations measure or set.
func addresses(seen *ingest.Observations) []models.Address {
	all, known := slices.Clone(seen.Measures), map[models.Address]bool{}
	for i := range seen.Rows {
		for _, s := range seen.Rows[i].Settings {
			if !known[s.Address] {
				all, known[s.Address] = append(all, s.Address), true
			}
		}
	}
	return all
}

// marksService reports whether only a service has such a column.
func marksService(a models.Address) bool {
	return slices.Contains([]models.Field{models.Replicas, models.LoadBalancer, models.Quota, models.Request, models.Busy, models.Throttled}, a.Field)
}

// hasServices is false of a lone processor's busy units, which a sweep of any site has.
func hasServices(seen *ingest.Observations) bool {
	return slices.ContainsFunc(addresses(seen), func(a models.Address) bool {
		return marksService(a) && (a.Field != models.Busy || ofProcessor(a).Owner != Processor)
	})
}

// markProcessors makes a processor of each resource that has the columns of one, and does without cpu unless it has any.
func markProcessors(site *models.Site, named []models.Address) {
	for _, a := range named {
		if r := site.Resource(a.Owner); r != nil && r.Kind == models.Channel && (marksService(a) || a.Field == models.Useful) {
			r.Kind = models.Processor
		}
	}
	isNamed := func(a models.Address) bool { return ofProcessor(a).Owner == Processor || a.At == Processor }
	if !slices.ContainsFunc(named, isNamed) && !slices.ContainsFunc(site.Resources, func(r models.Resource) bool { return r.Processor != "" }) {
		site.Resources = slices.DeleteFunc(site.Resources, func(r models.Resource) bool { return r.Name == Processor })
	}
}

// draftWithRoom gives more room to a processor that used more than it is known to have: one whose size
// nothing states, and one that has a request but no quota, and so could borrow from its node.
func draftWithRoom(source Source, site *models.Site, seen *ingest.Observations) (*Draft, error) {
	d, err := draftWithBusiestParts(source, site, seen)
	if err != nil {
		return nil, err
	}
	var diagnostics models.Diagnostics
	var unsized []string
	var ofSite, ofRows []models.Setting
	for _, r := range d.Site.Resources {
		column, count := d.Column(addr.Of(r.Name, models.Utilization)), addr.Of(r.Name, models.Count)
		if column == nil || r.Kind != models.Processor || r.Quota > 0 || d.Sets(addr.Of(r.Name, models.Quota)) {
			continue
		}
		var most, share float64 // of one replica
		for row, u := range column {
			most, share = max(most, stats.Or(u*d.SiteOf(row).Resource(r.Name).OwnUnits(), 0)), max(share, stats.Or(u, 0))
		}
		room, hasCount := most/assumedBusy, r.Count > 0 || d.Sets(count) || slices.Contains(site.Unknown, count)
		switch {
		case r.Request > 0 && share > assumedBusy:
			ofRows = append(ofRows, addr.Of(r.Name, models.Request).Set(room))
			if share > 1 {
				diagnostics = append(diagnostics, models.Warnf("above-request", "%s used up to %s a replica, which is more than its request; plans count only the request as its own, since its node may have no more to lend",
					r.Name, models.Request.Format(stats.Round(most, 2))).At(addr.Of(r.Name, models.Request)))
			}
		case r.Request == 0 && !hasCount && source != Given && d.WasBusy(r.Name):
			unsized = append(unsized, r.Name)
		default:
			continue
		}
		if !hasCount && room > 1 {
			ofSite = append(ofSite, count.Set(math.Ceil(room)))
		}
	}
	if unsized != nil {
		diagnostics = append(diagnostics, models.Warnf("missing-size", "the measurements say how many cores %s used, but not how many it had, so each is given enough to stay below %s busy; add a column such as %s.quota or %[3]s.count",
			wording.List(unsized), wording.Percent(assumedBusy), unsized[0]))
	}
	if len(ofSite)+len(ofRows) > 0 {
		if site, err = site.With(ofSite...); err == nil {
			d, err = draftWithBusiestParts(source, site, withSettings(seen, d, ofRows))
		}
		if err != nil {
			return nil, err
		}
	}
	d.Diagnostics = append(d.Diagnostics, diagnostics...)
	return d, nil
}

// withSettings runs every row with other requests. What the draft has of their use is kept, as busy units.
func withSettings(seen *ingest.Observations, d *Draft, requests []models.Setting) *ingest.Observations {
	changed := *seen
	changed.Measures = slices.Clone(seen.Measures)
	changed.Rows = stats.Map(seen.Rows, func(row ingest.Observation) ingest.Observation {
		row.Settings, row.Values = slices.Concat(row.Settings, requests), slices.Clone(row.Values)
		return row
	})
	for j, a := range seen.Measures {
		a, err := d.Site.Resolve(a)
		if err != nil || a.Field != models.Utilization || !addr.IsSet(requests, addr.Of(a.Owner, models.Request)) {
			continue
		}
		changed.Measures[j] = addr.Of(a.Owner, models.Busy)
		for row := range changed.Rows {
			r := d.SiteOf(row).Resource(a.Owner)
			changed.Rows[row].Values[j] = d.Column(a)[row] * r.OwnUnits() * float64(r.Copies())
		}
	}
	return &changed
}
