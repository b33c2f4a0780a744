package trace

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unique"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

// A builder makes one trace. Its times are milliseconds.
type builder struct {
	trace ID
	spans []Span
}

func newBuilder(n int) *builder { return &builder{trace: NewID(fmt.Sprint(n + 1))} }

func (b *builder) span(parent ID, service string, kind Kind, start, end int64) ID {
	const epoch, milli = 1711360800e9, 1e6
	id := ID(len(b.spans) + 1)
	b.spans = append(b.spans, Span{
		Trace: b.trace, ID: id, Parent: parent, Service: unique.Make(service), Label: unique.Make("job"), Kind: kind,
		Interval: Interval{epoch + start*milli, epoch + end*milli},
	})
	return id
}

// call takes 1 ms to get there and 1 ms back.
func (b *builder) call(from ID, to string, start, end int64) ID {
	return b.span(b.span(from, b.spans[from-1].Service.Value(), Client, start, end), to, Server, start+1, end-1)
}

func profileOf(spans ...[]Span) Profile {
	var s Sample
	for _, span := range slices.Concat(spans...) {
		s.Add(span)
	}
	return s.Profile(strings.Clone)
}

func diff(want, got Profile) string {
	return cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 1e-7), cmpopts.EquateNaNs())
}

// shop has web call stock and price side by side, and then db twice in turn.
func shop(n int) []Span {
	b := newBuilder(n)
	web := b.span(0, "web", Server, 0, 100)
	b.call(web, "price", 11, 31)
	stock := b.call(web, "stock", 10, 40)
	b.span(stock, "stock", Client, 20, 25) // to a cache that is not traced
	render := b.span(web, "web", Internal, 45, 95)
	b.call(render, "db", 50, 60)
	b.call(render, "db", 60, 90)
	return b.spans
}

func shopProfile(requests int) Profile {
	return Profile{Requests: requests, Response: 0.1, Services: []Service{
		{Name: "web", Visits: 1, Direct: 1, Self: 0.03, Response: 0.1, Concurrency: math.NaN(), Calls: [][]string{{"price", "stock"}, {"db"}}},
		{Name: "db", Visits: 2, Self: 0.036, Transit: 0.004, Response: 0.018, SelfCV: 10.0 / 18, Concurrency: 1},
		{Name: "price", Visits: 1, Self: 0.018, Transit: 0.002, Response: 0.018, Concurrency: 1},
		{Name: "stock", Visits: 1, Self: 0.028, External: 0.005, Transit: 0.002, Response: 0.028, Concurrency: 1},
	}}
}

func TestOrderRepeatsOrphansAndSkewChangeNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spans := slices.Concat(shop(0), shop(1), shop(2)[1:])
		skew := map[string]int64{}
		for _, service := range []string{"web", "price", "stock", "db"} {
			skew[service] = rapid.Int64Range(-5e9, 5e9).Draw(t, service)
		}
		for i := range spans {
			by := skew[spans[i].Service.Value()]
			spans[i].Start, spans[i].End = spans[i].Start+by, spans[i].End+by
		}
		spans = append(spans, rapid.SliceOf(rapid.SampledFrom(spans)).Draw(t, "repeats")...)
		if d := diff(shopProfile(2), profileOf(rapid.Permutation(spans).Draw(t, "order"))); d != "" {
			t.Fatal(d)
		}
	})
}

func TestCalls(t *testing.T) {
	inTurn := func(b *builder, web ID) { b.call(web, "b", 10, 30); b.call(web, "a", 30, 50) }
	together := func(b *builder, web ID) { b.call(web, "a", 10, 30); b.call(web, "b", 10, 50) }
	type request = func(b *builder, web ID)
	for _, c := range []struct {
		name, want string
		requests   []request
	}{
		{"mostly in turn", "web [[b] [a]]", []request{inTurn, together, inTurn}},
		{"mostly together", "web [[a b]]", []request{together, inTurn, together}},
		{"interleaved", "web [[b] [a]]", []request{func(b *builder, web ID) { inTurn(b, web); b.call(web, "b", 50, 70) }}},
		{"no request has all", "web [[c] [b] [a]]", []request{inTurn, func(b *builder, web ID) { b.call(web, "c", 0, 9); b.call(web, "b", 10, 30) }}},
		{"no kinds, and a little skew", "web [[a] [b]]", []request{func(b *builder, web ID) {
			b.span(web, "a", Internal, 10, 30)
			b.span(web, "b", Internal, 27, 50)
		}}},
		{"fan-out", "web [[a]] a at once 2", []request{func(b *builder, web ID) { b.call(web, "a", 10, 30); b.call(web, "a", 10, 30) }}},
		{"a service calls itself", "web [[a]]", []request{func(b *builder, web ID) { b.call(b.call(web, "web", 10, 90), "a", 20, 30) }}},
		{"a cycle", "web [[a]] without [{a web}]", []request{func(b *builder, web ID) { b.call(b.call(web, "a", 10, 90), "web", 20, 30) }}},
		{"a queue", "a async 1 a [[b]]", []request{func(b *builder, web ID) {
			b.call(b.span(b.span(web, "web", Producer, 10, 11), "a", Consumer, 20, 60), "b", 30, 40)
		}}},
		{"a call that outlasts its caller", "a async 1", []request{func(b *builder, web ID) { b.call(web, "a", 95, 300) }}},
	} {
		var traces [][]Span
		for i, request := range c.requests {
			b := newBuilder(i)
			request(b, b.span(0, "web", Server, 0, 100))
			traces = append(traces, b.spans)
		}
		if got := describeCalls(profileOf(traces...)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func describeCalls(p Profile) string {
	var facts []string
	for _, s := range p.Services {
		if s.Async > 0 {
			facts = append(facts, fmt.Sprint(s.Name, " async ", s.Async))
		}
		if s.Concurrency > 1.001 {
			facts = append(facts, fmt.Sprint(s.Name, " at once ", s.Concurrency))
		}
		if s.Calls != nil {
			facts = append(facts, fmt.Sprint(s.Name, " ", s.Calls))
		}
	}
	if p.Cycles != nil {
		facts = append(facts, fmt.Sprint("without ", p.Cycles))
	}
	return strings.Join(facts, " ")
}

func TestParentsInACycleAreOrphans(t *testing.T) {
	b := newBuilder(0)
	b.span(b.span(2, "a", Server, 0, 9), "b", Server, 0, 9)
	b.span(3, "c", Server, 0, 9)
	s := Sample{spans: b.spans}
	if profiles, census := s.Profiles(strings.Clone, strings.Clone); len(profiles) > 0 || census != (Census{Spans: 3, Orphans: 3}) {
		t.Errorf("got %+v, %+v", profiles, census)
	}
}

func TestLargeSamplesHoldWholeTraces(t *testing.T) {
	const requests = 60_000
	var ofWeb, ofOthers Sample
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(requests) {
		for _, span := range shop(n) {
			if span.Service.Value() == "web" {
				ofWeb.Add(span)
			} else {
				ofOthers.Add(span)
			}
		}
	}
	endless := newBuilder(requests)
	for range MaxSpansOfTrace + 1 {
		endless.span(0, "batch", Server, 0, 1)
	}
	s := Sample{spans: endless.spans}
	s.Merge(&ofOthers)
	s.Merge(&ofWeb)
	profiles, census := s.Profiles(strings.Clone, strings.Clone)
	got := profiles["job"]
	if d := diff(shopProfile(got.Requests), got); d != "" {
		t.Error(d)
	}
	if census.Spans > MaxSpans || census.Spans < MaxSpans/2 || census.Orphans > 0 || census.Oversize != 1 {
		t.Errorf("the census is %+v", census)
	}
	if estimate := float64(got.Requests) / s.Share(); math.Abs(estimate/requests-1) > 0.02 {
		t.Errorf("%d requests are a share of %v, but there were %d", got.Requests, s.Share(), requests)
	}
}
