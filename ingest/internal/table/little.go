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
		case perUser && n > 1e6*tail*leastPerUser && n < 1e6*mostPerUser*slack:
			s.rescale(c, "ns", evidence)
		case !perUser && n > manyInFlight && typical(c.values) >= longResponse:
			s.out.Report(models.Warnf("guessed-unit", "read %s as seconds, which makes %.0f requests at a time; if it is in milliseconds, head it \"%s (ms)\"", c.name, n, c.name).At(c.address))
		}
	}
}

// checkPercentileUnits does the same by Markov's inequality: no percentile up to
// the 99th is more than 100 times the mean, nor the 99.9th more than 1000 times.
func (s *section) checkPercentileUnits() {
	for _, c := range s.columns {
		if !c.address.Field.IsPercentile() || c.hasUnit {
			continue
		}
		most := 100.0
		if c.address.Field == models.P999 {
			most = 1000
		}
		switch ratio := typical(c.values) / typical(s.values(c.address.Owner, models.Response)); {
		case math.IsInf(ratio, 0):
		case ratio > most*1000:
			s.rescale(c, "us", "the mean")
		case ratio > most:
			s.rescale(c, "ms", "the mean")
		}
	}
}

// rescale takes a column of seconds to be in ms, us or ns after all.
func (s *section) rescale(c *column, unit, evidence string) {
	per, name := 1e3, "milliseconds"
	switch unit {
	case "us":
		per, name = 1e6, "microseconds"
	case "ns":
		per, name = 1e9, "nanoseconds"
	}
	c.divide(per)
	c.unit = unit
	s.out.Report(models.Warnf("guessed-unit", "read %s as %s, since that many seconds do not fit %s; head it \"%s (%s)\" to say so", c.name, name, evidence, c.name, unit).At(c.address))
}

// explain says how the columns were read that are not headed by an address, and what Little's law makes of that.
func (s *section) explain() {
	var readings []string
	for _, c := range s.columns {
		if c.rank == nativeRank || c.kind < settingColumn {
			continue
		}
		reading := fmt.Sprintf("%s as %s", c.name, c.address)
		switch {
		case c.kind == countColumn:
			reading = fmt.Sprintf("%s over the duration as %s", c.name, c.address)
		case c.scale > 0:
			reading += fmt.Sprintf(" (× %s%s)", models.Count.Format(c.scale), c.unit)
		case c.unit != "":
			reading += " (" + c.unit + ")"
		}
		readings = append(readings, reading)
	}
	if len(readings) == 0 {
		return
	}
	s.out.Notef("read-columns", "read %s%s", strings.Join(readings, ", "), s.verdict())
}

// verdict holds the reading against Little's law. It is "" if the table lacks a term of that.
func (s *section) verdict() string {
	response := s.with(models.Response)
	if response == nil {
		return ""
	}
	n, perUser := s.inFlight(response)
	if !perUser || !(n > 0) {
		return ""
	}
	product := fmt.Sprintf("throughput × response is %s of the users", models.Utilization.Format(n))
	switch {
	case n > 1+lawTolerance:
		return "; that breaks Little's law, as " + product
	case n < 1-lawTolerance:
		return "; " + product + ", so by Little's law the others pause between requests, or a column or its unit is misread"
	}
	return "; that fits Little's law, as " + product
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
