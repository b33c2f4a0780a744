package ingest

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// sampleFrame makes a row of each interval of a utilization tool.
func sampleFrame(doc *document, e *entry, names *resolver) (*frame, models.Diagnostics) {
	cpu, ofCPU := processorOwner(doc.Host, e, names)
	f := &frame{file: doc.summary, host: doc.Host, processor: cpu, otherDate: doc.OtherDate}
	owners, ofDevices := deviceOwners(f.file.Devices, names.site)
	for _, s := range doc.Samples {
		row := f.newRow(s.Line, s.End, s.Duration)
		if cpu != "" && !math.IsNaN(s.CPU) {
			f.put(&row, cpu, models.Utilization, min(max(s.CPU, 0), 1))
			f.put(&row, cpu, models.Useful, min(s.Useful, max(s.CPU, 0), 1))
			f.put(&row, cpu, models.Stolen, min(s.Stolen, 1))
			f.put(&row, cpu, models.BusiestCore, min(s.Busiest, 1))
			f.put(&row, cpu, models.Count, cmp.Or(float64(cmp.Or(s.CPUCount, doc.CPUCount)), math.NaN()))
		}
		for _, d := range s.Devices {
			if owner := owners[d.Name]; owner != "" {
				f.put(&row, owner, models.Utilization, min(d.Utilization, 1))
			}
		}
		if len(row.Values) > 0 {
			f.rows = append(f.rows, row)
		}
	}
	return f, slices.Concat(ofCPU, ofDevices)
}

// mergeSamples makes one sample of those that end together, and puts them in order.
func mergeSamples(samples []record.Sample) []record.Sample {
	slices.SortStableFunc(samples, func(a, b record.Sample) int { return a.End.Compare(b.End) })
	merged := samples[:0]
	for _, s := range samples {
		if len(merged) == 0 || s.End.IsZero() || !s.End.Equal(merged[len(merged)-1].End) {
			merged = append(merged, s)
			continue
		}
		last := &merged[len(merged)-1]
		if math.IsNaN(last.CPU) {
			last.CPU, last.Useful, last.Stolen, last.Busiest = s.CPU, s.Useful, s.Stolen, s.Busiest
		}
		last.Duration, last.CPUCount = cmp.Or(last.Duration, s.Duration), cmp.Or(last.CPUCount, s.CPUCount)
		last.Devices = append(last.Devices, s.Devices...)
	}
	return merged
}

// processorOwner names the resource that a host's CPU figures are of, or is "".
func processorOwner(host string, e *entry, names *resolver) (string, models.Diagnostics) {
	owner := e.processor()
	if e.Address == "" {
		owner = cmp.Or(hostResource(host, names.site), owner)
	}
	a, err := names.resolve(models.Address{Owner: owner, Field: models.Utilization})
	if err != nil {
		return "", models.Diagnostics{models.Warnf("unmatched-resource",
			"passed over the CPU figures; to say which resource they are of, add address: NAME.utilization to the measurements entry")}
	}
	return a.Owner, nil
}

// virtualDevice fits partitions and volumes, whose work their disks show too.
var virtualDevice = regexp.MustCompile(`^((dm-|md|loop|z?ram|sr|dev(7|9|25[234])-)\d+|(sd|vd|xvd|hd)[a-z]+\d+|(nvme\d+n|mmcblk)\d+p\d+)$`)

// deviceOwners maps devices to the site's resources of the same names. Without a
// site it keeps the disks that had work to do.
func deviceOwners(devices []Device, site *models.Site) (map[string]string, models.Diagnostics) {
	const idle, busy = 0.01, 0.3 // utilizations, by judgement
	owners := map[string]string{}
	var kept, unused []string
	for _, d := range devices {
		isReal := !virtualDevice.MatchString(d.Name)
		switch {
		case site == nil && isReal && d.Utilization >= idle:
			owners[d.Name], kept = d.Name, append(kept, d.Name)
		case site != nil && site.Resource(d.Name) != nil:
			owners[d.Name], kept = site.Resource(d.Name).Name, append(kept, d.Name)
		case site != nil && isReal && (d.Utilization >= busy || d.Utilization >= idle && len(resources(site, models.Channel)) > 0):
			unused = append(unused, fmt.Sprintf("%s (%s busy)", d.Name, models.Utilization.Format(d.Utilization)))
		}
	}
	ds := checkDisks(kept)
	if len(unused) > 0 {
		ds = append(ds, models.Warnf("unmatched-resource", "passed over %s; a device is read into the resource that has its name", list(unused)))
	}
	return owners, ds
}

// checkDisks warns that the utilization of disks, if any were read, is not that of their capacity.
func checkDisks(names []string) models.Diagnostics {
	if len(names) == 0 {
		return nil
	}
	return models.Diagnostics{models.Warnf("disk-utilization", "the utilization of %s (%%util) is the share of time with any request in flight, "+
		"not of its capacity; an SSD or an array may have room left at 100%%", list(names))}
}
