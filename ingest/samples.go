package ingest

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

func (r *reader) addSamples(f *frame, file *record.File, devices []Device) {
	if len(file.Samples) == 0 {
		return
	}
	f.host, f.otherDate = file.Host, file.OtherDate
	cpu, owners := r.processor(f), r.deviceOwners(f, devices)
	for _, s := range file.Samples {
		row := f.newRow(s.Line, s.End, s.Duration)
		if cpu != "" && !math.IsNaN(s.CPU) {
			r.put(&row, cpu, models.Utilization, min(max(s.CPU, 0), 1))
			r.put(&row, cpu, models.Useful, min(s.Useful, max(s.CPU, 0), 1))
			r.put(&row, cpu, models.Count, cmp.Or(float64(cmp.Or(s.CPUCount, file.CPUCount)), math.NaN()))
		}
		for _, d := range s.Devices {
			if owner := owners[d.Name]; owner != "" {
				r.put(&row, owner, models.Utilization, min(d.Utilization, 1))
			}
		}
		if len(row.Values) > 0 {
			f.rows = append(f.rows, row)
		}
	}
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
			last.CPU, last.Useful = s.CPU, s.Useful
		}
		last.Duration, last.CPUCount = cmp.Or(last.Duration, s.Duration), cmp.Or(last.CPUCount, s.CPUCount)
		last.Devices = append(last.Devices, s.Devices...)
	}
	return merged
}

// processor names the resource that a utilization tool's CPU figures are of, or is "".
func (r *reader) processor(f *frame) string {
	owner := f.source.processor()
	if host, _, _ := strings.Cut(f.host, "."); f.source.Address == "" && r.Site != nil && r.Site.Resource(host) != nil {
		owner = host
	}
	a, err := r.resolve(models.Address{Owner: owner, Field: models.Utilization})
	if err != nil {
		r.warnf(f.name, "passed over the CPU figures; to say which resource they are of, add address: NAME.utilization to the measurements entry")
	}
	return a.Owner
}

// virtualDevice fits partitions and volumes, whose work their disks show too.
var virtualDevice = regexp.MustCompile(`^((dm-|md|loop|z?ram|sr|dev(7|9|25[234])-)\d+|(sd|vd|xvd|hd)[a-z]+\d+|(nvme\d+n|mmcblk)\d+p\d+)$`)

// deviceOwners maps devices to the site's resources of the same names. Without a
// site it keeps the disks that had work to do.
func (r *reader) deviceOwners(f *frame, devices []Device) map[string]string {
	const idle, busy = 0.01, 0.3
	owners := map[string]string{}
	var kept, unused []string
	for _, d := range devices {
		isReal := !virtualDevice.MatchString(d.Name)
		switch {
		case r.Site == nil && isReal && d.Utilization >= idle:
			owners[d.Name], kept = d.Name, append(kept, d.Name)
		case r.Site != nil && r.Site.Resource(d.Name) != nil:
			owners[d.Name], kept = r.Site.Resource(d.Name).Name, append(kept, d.Name)
		case r.Site != nil && isReal && (d.Utilization >= busy || d.Utilization >= idle && len(r.resources(models.Channel)) > 0):
			unused = append(unused, fmt.Sprintf("%s (%s busy)", d.Name, models.Utilization.Format(d.Utilization)))
		}
	}
	r.warnDevices(kept)
	if len(unused) > 0 {
		r.warnf(f.name, "passed over %s; a device is read into the resource that has its name", list(unused))
	}
	return owners
}

func (r *reader) warnDevices(names []string) {
	if len(names) > 0 {
		r.warnf("", "the utilization of %s (%%util) is the share of time with any request in flight, not of its capacity; an SSD or an array may have room left at 100%%", list(names))
	}
}
