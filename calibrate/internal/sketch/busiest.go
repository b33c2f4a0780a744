package sketch

import (
	"fmt"
	"slices"

	"github.com/headroom/headroom/calibrate/internal/addr"
	"github.com/headroom/headroom/calibrate/internal/table"
	"github.com/headroom/headroom/calibrate/internal/wording"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
)

// draftWithBusiestParts gives a processor whose load is uneven a lock that runs on it, and whose
// utilization was measured: that of the busiest core or host. Each job holds the lock for as
// long as it takes to make it that busy, so the site saturates where that part does. For a host
// of several cores this is Seidmann's approximation: one quick server, and the rest without a queue.
func draftWithBusiestParts(source Source, site *models.Site, seen *ingest.Observations) (*Draft, error) {
	d, err := draft(source, site, seen)
	if err != nil {
		return nil, err
	}
	var diagnostics models.Diagnostics
	site = d.Site.Clone()
	metered := *seen
	metered.Measures = slices.Clone(seen.Measures)
	for _, r := range d.Site.Resources {
		b, ok := findImbalance(d.Table, r.Name)
		if !ok || r.Kind != models.Processor {
			continue
		}
		name := LockFor(b.part)
		switch lock := site.Resource(name); {
		case lock != nil && lock.Processor == r.Name: // of a site that was saved
		case slices.ContainsFunc(site.Resources, func(lock models.Resource) bool { return lock.Processor == r.Name }):
			continue // the site has its own account of it
		case canTakeLock(d.Table, b.part):
			name = addLock(site, UnusedName(site, name), r.Name)
		default:
			diagnostics = diagnostics.With(b.leftOut())
			continue
		}
		for j, a := range metered.Measures {
			if a, err := d.Site.Resolve(a); err == nil && a == b.part {
				metered.Measures[j] = addr.Of(name, models.Utilization)
			}
		}
		diagnostics = diagnostics.With(b.modelled(name))
	}
	if !slices.Equal(metered.Measures, seen.Measures) {
		if source == LoadTest {
			source = Columns // its limit need no longer be guessed from the curve
		}
		if d, err = draft(source, site, &metered); err != nil {
			return nil, err
		}
	}
	d.Diagnostics = diagnostics
	return d, nil
}

// LockFor names the lock that stands for a processor's busiest_core or busiest_host.
func LockFor(part models.Address) string {
	if part.Owner == Processor {
		return string(part.Field)
	}
	return part.Owner + "_" + string(part.Field)
}

// canTakeLock reports whether the processor's demands are left to be divided between it and a lock.
// A host's share of them changes with the number of hosts.
func canTakeLock(t *table.Table, part models.Address) bool {
	if part.Field == models.BusiestHost && t.Varies(addr.Of(part.Owner, models.Count)) {
		return false
	}
	unknown := t.Site.Unknowns()
	return !slices.ContainsFunc(t.Site.Workloads, func(w models.Workload) bool {
		a := addr.Work(&w, part.Owner)
		return w.Routing != nil || t.Site.Value(a).Number > 0 && !slices.Contains(unknown, a)
	})
}

func addLock(site *models.Site, name, processor string) string {
	for i := range site.Workloads {
		if w := &site.Workloads[i]; slices.Contains(site.Unknown, addr.Work(w, processor)) && w.Demands != nil {
			site.Unknown = append(site.Unknown, addr.Work(w, name))
		}
	}
	site.Resources = append(site.Resources, models.Resource{Name: name, Kind: models.Lock, Processor: processor})
	return name
}

func (b imbalance) String() string {
	part, cause := "core", "one thread does much of the work"
	if b.part.Field == models.BusiestHost {
		part, cause = "host", "one host gets more than its share"
	}
	return fmt.Sprintf("the load on %s is uneven, as when %s: at the heaviest load its busiest %s was %s busy and the whole %s, so it saturates near %s",
		b.part.Owner, cause, part, wording.Percent(b.heavy.part), wording.Percent(b.heavy.all), wording.Percent(min(b.ceiling, 1)))
}

func (b imbalance) modelled(lock string) models.Diagnostic {
	return models.Warnf("uneven-load", "%s; the site has that limit as the lock %s, which more units of %s do not lift; spread the work, or ask what halving that part's share would do with --set %[2]s.count=2",
		b, lock, b.part.Owner).At(b.part)
}

func (b imbalance) leftOut() models.Diagnostic {
	return models.Seriousf("uneven-load-left-out", "%s, which predictions leave out; spread the work, or give a site with the demands at %s marked fit, and measure it at one size",
		b, b.part.Owner).At(b.part)
}
