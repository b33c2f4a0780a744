package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// inFlight is how many requests are typically in the system by Little's law, if a column
// holds their times: for each user if those are known. It is 0 without a throughput.
func (s *section) inFlight(times *column) (n float64, perUser bool) {
	owner := times.address.Owner
	throughput, users := s.values(owner, models.Throughput), s.values(owner, models.Users, models.Jobs)
	present := make([]float64, len(throughput))
	for i, x := range throughput {
		if present[i] = x * times.values[i]; users != nil {
			present[i] /= users[i]
		}
	}
	return typical(present), users != nil
}

// checkResponseUnit catches times under a header that names no unit, and that
// are no seconds: throughput times response time cannot exceed the users.
func (s *section) checkResponseUnit() {
	// All by judgement. Milliseconds read as seconds give up to 1,000 requests in flight for each user.
	const (
		leastPerUser, mostPerUser  = 5, 1500 // requests in flight
		tail                       = 10      // times the mean, which a percentile may well be
		manyInFlight, longResponse = 200, 2  // requests and seconds, which are suspect together
		evidence                   = "the users and the throughput"
	)
	for _, c := range s.columns {
		slack := 1.0
		if c.address.Field.IsPercentile() && s.values(c.address.Owner, models.Response) == nil {
			slack = tail
		} else if c.address.Field != models.Response {
			continue
		}
		switch n, perUser := s.inFlight(c); {
		case c.hasUnit:
		case perUser && n > leastPerUser*slack && n < mostPerUser*slack:
			s.rescale(c, "ms", evidence)
		case perUser && n > 1000*tail*leastPerUser && n < 1000*mostPerUser*slack:
			s.rescale(c, "us", evidence)
		case !perUser && n > manyInFlight && typical(c.values) >= longResponse:
			s.out.Report(models.Warnf("guessed-unit", "read %s as seconds, which makes %.0f requests at a time; if it is in milliseconds, head it \"%s (ms)\"", c.name, n, c.name).At(c.address))
		}
	}
}

// checkPercentileUnits does the same by Markov's inequality: no percentile up to
// the 99th is more than 100 times the mean.
func (s *section) checkPercentileUnits() {
	for _, c := range s.columns {
		switch ratio := typical(c.values) / typical(s.values(c.address.Owner, models.Response)); {
		case !c.address.Field.IsPercentile() || c.hasUnit || math.IsInf(ratio, 0):
		case ratio > 100*1000:
			s.rescale(c, "us", "the mean")
		case ratio > 100:
			s.rescale(c, "ms", "the mean")
		}
	}
}

// rescale takes a column of seconds to be in ms or us after all.
func (s *section) rescale(c *column, unit, evidence string) {
	per, name := 1e3, "milliseconds"
	if unit == "us" {
		per, name = 1e6, "microseconds"
	}
	c.divide(per)
	c.unit = unit
	s.out.Report(models.Warnf("guessed-unit", "read %s as %s, since that many seconds do not fit %s; head it \"%s (%s)\" to say so", c.name, name, evidence, c.name, unit).At(c.address))
}

// explain says how the columns were read that are not headed by an address, and what Little's law makes of that.
func (s *section) explain() {
	var readings []string
	for _, c := range s.columns {
		if c.rank == nativeRank || c.kind < settingColumn || c.kind == countColumn && !slices.ContainsFunc(c.values, isNumber) {
			continue
		}
		reading := fmt.Sprintf("%s as %s", c.name, c.address)
		if c.unit != "" {
			reading += " (" + c.unit + ")"
		}
		readings = append(readings, reading)
	}
	if len(readings) == 0 {
		return
	}
	law := ""
	if response := s.with(models.Response); response != nil {
		if n, perUser := s.inFlight(response); perUser && n > 0 {
			law = fmt.Sprintf("; by Little's law, throughput × response then keeps %s of the users waiting", models.Utilization.Format(n))
		}
	}
	s.out.Notef("read-columns", "read %s%s", strings.Join(readings, ", "), law)
}

// typical is the median of the values that are known.
func typical(values []float64) float64 {
	return record.Median(slices.DeleteFunc(slices.Clone(values), math.IsNaN))
}

// values are those of an owner's first column with one of the fields and any numbers, or nil.
func (s *section) values(owner string, fields ...models.Field) []float64 {
	for _, c := range s.columns {
		if c.address.Owner == owner && slices.Contains(fields, c.address.Field) && slices.ContainsFunc(c.values, isNumber) {
			return c.values
		}
	}
	return nil
}
