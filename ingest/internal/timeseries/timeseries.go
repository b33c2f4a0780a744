// Package timeseries turns the series that a dashboard exports into measurements.
package timeseries

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/prom"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/ingest/internal/table"
	"github.com/headroom/headroom/models"
)

// A Series is the values of one line of a chart.
type Series struct {
	Name    string
	Address models.Address // zero unless the file tells what it measures
	Unit    Unit
	Points  []Point
}

// A Point is a value, and the end of the interval that it describes.
type Point struct {
	End   time.Time
	Value float64
}

// A Unit is what a file says of its values, which are converted to it.
type Unit string

// The units, as messages name them.
const (
	NoUnit    Unit = ""
	Seconds   Unit = "times"
	Share     Unit = "percentages" // held as shares of 1
	PerSecond Unit = "rates"
	Other     Unit = "values in a unit such as bytes"
)

// fits reports whether values in the unit can be of a field.
func (u Unit) fits(f models.Field) bool {
	_, err := f.ParseNumber("1" + map[Unit]string{Seconds: "s", Share: "%", PerSecond: "/s"}[u])
	return err == nil && u != Other
}

// Steps lists the times between the points of a series, which need not be in order.
func (s *Series) Steps() (steps []time.Duration) {
	slices.SortStableFunc(s.Points, func(a, b Point) int { return a.End.Compare(b.End) })
	for i := 1; i < len(s.Points); i++ {
		if step := s.Points[i].End.Sub(s.Points[i-1].End); step >= time.Millisecond {
			steps = append(steps, step)
		}
	}
	return steps
}

// Assign applies the user's address, which may be "" and may end in a unit. It renames the
// series that measure its field, or else is the address of all that have none.
func Assign(all []*Series, heading string) error {
	if heading == "" {
		return nil
	}
	a, scale, err := table.Heading(heading)
	if err != nil {
		return err
	}
	var field models.Field
	if slices.ContainsFunc(all, func(s *Series) bool { return s.Address.Field == a.Field }) {
		field = a.Field
	}
	for _, s := range all {
		if s.Address.Field != field {
			continue
		}
		if s.Address = a; !s.Unit.fits(a.Field) {
			return fmt.Errorf("the series %.60q holds %s, so it cannot be %s; correct the address", s.Name, s.Unit, a)
		}
		if s.Unit == NoUnit {
			s.Scale(scale)
		}
	}
	return nil
}

// Scale multiplies the values.
func (s *Series) Scale(by float64) {
	for i := range s.Points {
		s.Points[i].Value *= by
	}
}

// Tabulate joins the series that have an address on intervals of one step, and warns of the others.
func Tabulate(all []*Series, step time.Duration, out *record.File) error {
	var addresses []models.Address
	var unknown []*Series
	byAddress := map[models.Address][]*Series{}
	for _, s := range all {
		switch {
		case len(s.Points) == 0:
		case s.Address.Field == "":
			unknown = append(unknown, s)
		default:
			if byAddress[s.Address] = append(byAddress[s.Address], s); len(byAddress[s.Address]) == 1 {
				addresses = append(addresses, s.Address)
			}
		}
	}
	switch {
	case len(unknown) > 0:
		out.Warnf("unmatched-resource", "passed over %s, as the file does not say what is measured; "+
			"list a file of one measure in a site file, as in {file: …, address: throughput}", names(unknown))
	case len(addresses) == 0:
		out.Warnf("no-measurements", "there are no values in the file; check the query and its range of time")
	}
	if len(addresses) == 0 {
		return nil
	}
	if step <= 0 {
		return errors.New("no series has two values or more, so the length of an interval is not known; export a longer time")
	}
	sheet := prom.NewSheet(prom.Window{Start: byAddress[addresses[0]][0].Points[0].End, Step: step})
	for _, a := range addresses {
		if err := sheet.Add(a.String(), matrix(parts(byAddress[a], out))); err != nil {
			return err
		}
	}
	out.Table = sheet.Table()
	return nil
}

var totalName = regexp.MustCompile(`(?i)^(total|all|sum|overall)\b`)

// parts are the series that make up one measure. A total beside its parts would count them twice.
func parts(all []*Series, out *record.File) []*Series {
	if len(all) == 1 {
		return all
	}
	a := all[0].Address
	if at := slices.IndexFunc(all, func(s *Series) bool { return totalName.MatchString(s.Name) }); at >= 0 {
		out.Notef("assumed-layout", "%s is the series %.60q, which is taken to include the others", a, all[at].Name)
		return all[at : at+1]
	}
	if a.Field == models.Utilization {
		out.Warnf("several-hosts", "%s is the mean of %s; that is right for equal machines that share one job", a, names(all))
	} else {
		out.Notef("assumed-layout", "%s is the sum of %s", a, names(all))
	}
	return all
}

func names(all []*Series) string {
	if len(all) == 1 {
		return fmt.Sprintf("the series %.60q", all[0].Name)
	}
	return fmt.Sprintf("%d series, from %.60q to %.60q", len(all), all[0].Name, all[len(all)-1].Name)
}

var (
	metricName = regexp.MustCompile(`^(\w+)\{`)
	label      = regexp.MustCompile(`(\w+)="([^"]*)"`)
	statusName = regexp.MustCompile(`(?i)^(?:(?:http|status|code)\W*)?([1-5](?:\d\d|xx))$`)
)

// matrix recovers the labels from the names, by which a sheet knows counters and failures.
func matrix(all []*Series) (m model.Matrix) {
	for _, s := range all {
		stream := &model.SampleStream{Metric: model.Metric{}}
		if match := metricName.FindStringSubmatch(s.Name); match != nil {
			stream.Metric[model.MetricNameLabel] = model.LabelValue(match[1])
		}
		if match := statusName.FindStringSubmatch(s.Name); match != nil {
			stream.Metric["code"] = model.LabelValue(strings.ToLower(match[1]))
		}
		for _, match := range label.FindAllStringSubmatch(s.Name, -1) {
			stream.Metric[model.LabelName(match[1])] = model.LabelValue(match[2])
		}
		for _, p := range s.Points {
			stream.Values = append(stream.Values, model.SamplePair{Timestamp: model.Time(p.End.UnixMilli()), Value: model.SampleValue(p.Value)})
		}
		m = append(m, stream)
	}
	return m
}
