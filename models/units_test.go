package models

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseNumber(t *testing.T) {
	for _, c := range []struct {
		field Field
		text  string
		want  float64
	}{
		{Think, "5", 5}, {Think, "4ms", 0.004}, {Think, "10 MS", 0.01}, {Think, "250µs", 0.00025}, {Think, "1.5h", 5400},
		{Think, "2 min", 120}, {Think, "0,5 s", 0.5}, {Think, "0,125", 0.125}, {Think, "1e-3", 0.001},
		{Rate, "120/s", 120}, {Rate, "1200/min", 20}, {Rate, "36 per hour", 0.01}, {Rate, "2k/s", 2000},
		{Rate, "50 req/s", 50}, {Rate, "7 tps", 7}, {Rate, "1,200,000/d", 1200000.0 / 86400},
		{Utilization, "75%", 0.75}, {Utilization, "0.75", 0.75}, {Count, "010", 10}, {Count, "1_000", 1000}, {Users, "2k", 2000},
	} {
		if got, err := c.field.ParseNumber(c.text); err != nil || got != c.want {
			t.Errorf("%s %q = %v, %v; want %v", c.field, c.text, got, err, c.want)
		}
	}
}

func TestParseNumberRefuses(t *testing.T) {
	for _, c := range []struct {
		field      Field
		text, says string
	}{
		{Response, "5%", "wrong unit"}, {Rate, "5ms", "wrong unit"}, {Think, "5/s", "wrong unit"}, {Rate, "5/fortnight", "wrong unit"},
		{Count, "2.5", "whole"}, {Think, ".nan", "not a number"}, {Think, "Inf", "not a number"}, {Think, "", "not a number"},
		{Think, "1e999", "not a number"}, {Rate, "1,200", "ambiguous"}, {Think, "1e308d", "too large"},
	} {
		if _, err := c.field.ParseNumber(c.text); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s %q: error %v, want one that says %q", c.field, c.text, err, c.says)
		}
	}
}

func TestFormat(t *testing.T) {
	for _, c := range []struct {
		field Field
		x     float64
		want  string
	}{
		{Response, 0.0791666, "79.2 ms"}, {Response, 0.99996, "1 s"}, {Response, 2.5e-5, "25 µs"}, {Response, 600, "10 min"},
		{Response, 0, "0 s"}, {Throughput, 9412, "9,410/s"}, {Throughput, 40.0 / 3600, "40/h"}, {Utilization, 0.45678, "45.7%"},
		{Cost, 1978, "1,978"}, {Cost, -123456, "-123,456"}, {Count, 1024, "1,024"}, {Jobs, 2.5, "2.5"}, {Response, math.Inf(1), "unbounded"},
		{Throttled, 8.4e-9, "0%"}, {Throttled, 0.000582, "0.0582%"},
	} {
		if got := c.field.Format(c.x); got != c.want {
			t.Errorf("%s %v = %q, want %q", c.field, c.x, got, c.want)
		}
	}
}

func TestFormattedTimesReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := math.Pow(10, rapid.Float64Range(-8, 6).Draw(t, "exponent"))
		got, err := Response.ParseNumber(Response.Format(x))
		if err != nil || math.Abs(got/x-1) > 0.005 {
			t.Fatalf("%v printed as %q reads back as %v, %v", x, Response.Format(x), got, err)
		}
	})
}
