package ingest

import "fmt"

// noOverlap is the error for files of utilization and of load that have no interval in common.
func noOverlap(usageFiles, loadFiles []File) error {
	usage, load := together(usageFiles), together(loadFiles)
	if len(usageFiles) == 0 {
		return fmt.Errorf("the times do not overlap: %s (%s)", load.Name, load.Span())
	}
	remedy := "record both at once"
	local, other := usage, load
	if local.Zoned {
		local, other = other, local
	}
	if zones := fittingZones(local, other); zones != "" {
		remedy = fmt.Sprintf("they would with the clock of %s at %s; if that is so, set zone in its measurements entry", local.Name, zones)
	} else if !local.Zoned && !other.Zoned {
		remedy += ", or set zone in the measurements entry of each"
	}
	return fmt.Errorf("the utilization and the requests do not overlap for a whole interval: %s in %s, but %s in %s; %s",
		usage.Span(), usage.Name, load.Span(), load.Name, remedy)
}

// together is a file with the time that all cover.
func together(files []File) File {
	all := File{Name: list(namesOf(files)), Zoned: true, Dated: true}
	for _, f := range files {
		all.cover(f.End, f.span().Length())
		all.Zoned, all.Dated = all.Zoned && f.Zoned, all.Dated && f.Dated
	}
	return all
}

// fittingZones names the zones in which a local clock's file mostly overlaps
// the other, or is "". It prefers whole hours, as most of the world does.
func fittingZones(local, other File) string {
	if local.Zoned || !local.Dated || !other.Zoned {
		return ""
	}
	overlap := func(east float64) float64 { return local.span().Shift(-east).Overlap(other.span()) }
	for _, step := range [...]float64{hour, hour / 4} {
		var zones []float64
		for east := -12 * hour; east <= 14*hour; east += step {
			if overlap(east) > min(local.span().Length(), other.span().Length())/2 {
				zones = append(zones, east)
			}
		}
		switch len(zones) {
		case 0:
		case 1:
			return zoneText(zones[0])
		default:
			return "a zone from " + zoneText(zones[0]) + " to " + zoneText(zones[len(zones)-1])
		}
	}
	return ""
}
