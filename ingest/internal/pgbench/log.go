package pgbench

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/headroom/headroom/ingest/internal/clock"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

var (
	// client, transaction, latency, script, epoch, microseconds, then perhaps lag and retries
	transactionLine = regexp.MustCompile(`^\d{1,6} \d+ (\d+|[a-z]+) \d{1,3} \d{9,10} \d{1,6}( \d+){0,2}$`)
	// epoch, transactions, the latencies' sum, sum of squares, least and most, then more by release
	aggregateLine = regexp.MustCompile(`^(\d{10}|\d{16})( \d+){5,15}$`)
)

const perThread = "each thread of pgbench writes a log of its own; give them all, or the throughput is too low"

// TransactionLog is the file of pgbench --log.
func TransactionLog() record.Format {
	return record.Format{Name: "pgbench", Detect: startsWith(transactionLine), Read: readTransactions}
}

// AggregateLog is the file of pgbench --log --aggregate-interval.
func AggregateLog() record.Format {
	return record.Format{Name: "pgbench", Detect: startsWith(aggregateLine), Read: readAggregates}
}

func startsWith(pattern *regexp.Regexp) func(head string) bool {
	return func(head string) bool {
		first, _, _ := strings.Cut(strings.TrimSpace(head), "\n")
		return pattern.MatchString(strings.Join(strings.Fields(first), " "))
	}
}

// A transaction is a line of the log.
type transaction struct {
	client, number uint64
	skipped        bool
	record.Request
}

func parseTransaction(fields []string) (t transaction, ok bool) {
	if len(fields) < 6 {
		return t, false
	}
	var numbers [6]uint64
	for i := range numbers {
		var err error
		if numbers[i], err = strconv.ParseUint(fields[i], 10, 63); err != nil && i != 2 {
			return t, false
		} else if err != nil { // skipped, failed, serialization or deadlock
			t.Failed, t.skipped = true, fields[i] == "skipped"
		}
	}
	t.client, t.number = numbers[0], numbers[1]
	t.Label, t.Response = "script "+fields[3], float64(numbers[2])/1e6
	t.End, ok = clock.Epoch(fields[4])
	t.End = t.End.Add(time.Duration(numbers[5]) * time.Microsecond)
	return t, ok && numbers[5] < 1e6
}

func readTransactions(in *record.Input, out *record.File) error {
	const mostClients = 100_000   // a bound on memory, by judgement
	latest := map[uint64]uint64{} // each client's last transaction
	var steps, leaps int
	for n, line := range in.Lines() {
		fields := strings.Fields(line)
		t, ok := parseTransaction(fields)
		switch {
		case len(fields) == 0:
			continue
		case !ok:
			out.Skip(n)
			continue
		case t.skipped:
			addSkipped(1, out)
		default:
			out.Requests.Add(t.Request)
		}
		before, seen := latest[t.client]
		if seen || len(latest) < mostClients {
			latest[t.client] = t.number
		}
		if steps++; seen && t.number > before+1 {
			leaps++
		}
	}
	const leapEvery = 20 // transactions; by judgement, rarer leaps are damaged lines
	if leaps > steps/leapEvery {
		out.Report(models.Seriousf("sampled-log", "transactions are missing from the log, as with --sampling-rate, so the throughput is too low"))
	}
	out.Notef("limited-recording", perThread)
	return in.Err()
}

func readAggregates(in *record.Input, out *record.File) error {
	// A line has the start of its interval, whose length only the next line shows.
	var waiting *record.Batch
	var length time.Duration
	flush := func() {
		if waiting != nil {
			waiting.End, waiting.Duration = waiting.End.Add(length), length.Seconds()
			out.Requests.AddBatch(*waiting)
		}
	}
	for n, line := range in.Lines() {
		fields := strings.Fields(line)
		batch, skipped, ok := parseAggregate(fields)
		if !ok {
			if len(fields) > 0 {
				out.Skip(n)
			}
			continue
		}
		if waiting != nil {
			// A longer step, or one back, leads to another run or thread.
			if step := batch.End.Sub(waiting.End); step > 0 && (length == 0 || step < length) {
				length = step
			}
		}
		flush()
		waiting = &batch
		addSkipped(skipped, out)
	}
	flush()
	out.Notef("limited-recording", perThread)
	return in.Err()
}

// parseAggregate returns a batch whose End is still its start, and the transactions that were skipped.
func parseAggregate(fields []string) (b record.Batch, skipped float64, ok bool) {
	// Before release 15 a line ends where its options do; from then on it has all columns.
	const skippedAt, failuresFrom = 10, 13
	if len(fields) < 6 {
		return b, 0, false
	}
	b.End, ok = clock.Epoch(fields[0])
	b.Completions, b.Sum, b.SumOfSquares = record.Number(fields[1]), record.Number(fields[2])/1e6, record.Number(fields[3])/1e12
	if len(fields) > skippedAt {
		skipped = record.Number(fields[skippedAt])
	}
	for i := failuresFrom; i < len(fields); i++ {
		b.Errors += record.Number(fields[i])
	}
	return b, skipped, ok && min(b.Completions, b.Errors, skipped, b.Sum, b.SumOfSquares) >= 0 &&
		max(b.Completions, b.Errors, skipped, b.Sum) < 1e15 && (b.Completions >= 1 || b.Sum == 0)
}
