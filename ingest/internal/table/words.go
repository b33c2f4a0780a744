package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/headroom/headroom/models"
)

// A sense is what a word contributes to the name of a column. Senses combine as a set.
type sense uint32

const (
	ofUsers     sense = 1 << iota // clients
	ofThreads                     // may be the users, or the system's own
	ofRequests                    // transactions
	ofSuccess                     // completed
	ofFailure                     // errors
	ofRate                        // the bare word
	ofPerSecond                   // throughput, rps, or any unit of a rate
	ofOffered                     // target
	ofResponse                    // latency
	ofTime                        // the bare word, which may be an instant or a length
	ofLength                      // duration
	ofInstant                     // timestamp
	ofStart
	ofDate
	ofThink
	ofCPU
	ofCores
	ofBusy
	ofStatus
	ofRoute
	ofMean
	ofTotal
	ofPercentile
	ofTimeUnit
	ofPercent
	ofOther // makes it another quantity: a maximum, bytes, one part of a request
	ofNothing
)

func senseOf(word string) sense {
	switch word {
	case "users", "user", "clients", "client", "concurrency", "concurrent", "conc", "vus", "vu", "vusers", "parallelism", "parallel", "iodepth", "qd":
		return ofUsers
	case "threads", "thread", "connections", "connection", "conns", "conn", "workers", "sessions", "terminals", "goroutines":
		return ofThreads
	case "requests", "request", "reqs", "req", "transactions", "transaction", "trans", "txns", "txn", "tx", "operations", "ops", "op",
		"queries", "query", "calls", "messages", "msgs", "msg", "events", "responses", "hits", "pages", "iterations", "iters", "samples", "inferences":
		return ofRequests
	case "completions", "completed", "complete", "successful", "successes", "success", "succeeded", "ok":
		return ofSuccess
	case "errors", "error", "errs", "err", "failures", "failure", "failed", "fails", "fail":
		return ofFailure
	case "rate":
		return ofRate
	case "throughput", "goodput", "tput", "thr", "rps", "tps", "qps", "iops", "rpm", "tpm":
		return ofPerSecond
	case "target", "offered", "arrival", "requested", "intended":
		return ofOffered
	case "latency", "latencies", "lat", "response", "resp", "responsetime", "rt", "rtt", "e2el":
		return ofResponse
	case "time":
		return ofTime
	case "duration", "interval", "elapsed", "taken", "wall", "runtime":
		return ofLength
	case "timestamp", "stamp", "datetime", "ts", "epoch", "end":
		return ofInstant
	case "start", "started":
		return ofStart
	case "date", "day":
		return ofDate
	case "think", "thinktime":
		return ofThink
	case "cpu", "processor":
		return ofCPU
	case "cpus", "cores", "vcpus", "processors":
		return ofCores
	case "util", "utilization", "utilisation", "usage", "busy":
		return ofBusy
	case "status", "code":
		return ofStatus
	case "url", "uri", "path", "endpoint", "route":
		return ofRoute
	case "avg", "average", "mean":
		return ofMean
	case "total", "overall":
		return ofTotal
	case "pct", "percent", "percentage", "perc":
		return ofPercent
	case "min", "minimum", "max", "maximum", "peak", "best", "worst", "fastest", "slowest", "std", "stdev", "stddev", "sd", "dev", "deviation",
		"var", "variance", "cv", "ci", "jitter", "sum", "low", "high", "lower", "upper", "tail", "delta", "diff", "change", "ratio", "speedup",
		"expected", "predicted", "theoretical", "ideal", "relative", "normalized", "limit", "timeout", "slo", "sla", "warmup", "ramp", "id", "size",
		"b", "bytes", "kb", "mb", "gb", "kib", "mib", "gib", "kbps", "mbps", "gbps", "mbit", "gbit", "bps", "bits", "bandwidth", "bw", "ttft", "ttfb", "transfer", "token", "tokens", "tok",
		"mem", "memory", "ram", "heap", "swap", "gc", "disk", "io", "net", "network", "connect", "dns", "tls", "first", "queue", "wait", "idle":
		return ofOther
	case "of", "in", "the", "at", "is", "number", "num", "no", "nr", "n", "count", "level", "virtual", "http", "sql", "e2e", "utc", "unix", "iso":
		return ofNothing
	}
	return 0
}

// timeUnit is the usual spelling of a word that is a unit of time, or "".
func timeUnit(word string) string {
	switch word {
	case "ns", "nanos", "nanoseconds":
		return "ns"
	case "us", "μs", "usec", "micros", "microseconds":
		return "us"
	case "ms", "msec", "msecs", "millis", "millisec", "milliseconds":
		return "ms"
	case "s", "sec", "secs", "second", "seconds":
		return "s"
	case "mins", "minute", "minutes":
		return "min"
	case "h", "hr", "hour", "hours":
		return "h"
	}
	return ""
}

// multiple is what a word multiplies a number by, and the word without that: kops are thousands of ops.
func multiple(word string) (scale float64, rest string) {
	switch word {
	case "k", "thousand", "thousands", "x1000", "1e3":
		return 1e3, ""
	case "million", "millions", "1e6":
		return 1e6, ""
	}
	if scale := map[byte]float64{'k': 1e3, 'm': 1e6}[word[0]]; scale > 0 && senseOf(word[1:])&(ofRequests|ofPerSecond) != 0 {
		return scale, word[1:]
	}
	return 0, word
}

// A phrase is the name of a column, taken apart.
type phrase struct {
	senses     sense
	unit       string
	percentile models.Field
	scale      float64 // 0 unless the numbers are thousands or millions
	isActual   bool    // it says that it was measured, and not asked for
	isPerTime  bool    // it is a rate, of things that may or may not be requests
	unknown    int     // words that have no sense
}

var (
	camelCase  = regexp.MustCompile(`(\p{Ll}\p{Ll}|\d)(\p{Lu})|(\p{Lu}\p{Lu})(\p{Lu}\p{Ll}\p{Ll})`)
	numberOf   = regexp.MustCompile(`\b(?:n|num)(users|clients|threads|conns|connections|workers)\b`)
	percentile = regexp.MustCompile(`\b(?:(?:p|pct|perc|percentile) ?\(?(\d\d(?:[. ]?9+0*|\.0+)?)(?:th)?|` +
		`(\d\d(?:\.9+0*|\.0+)?)(?:(?:th|%)? ?(?:percentile|pctl?|line|ile)\b|th\b|%|p\b)|(50|9[059])\b)`)
	symbols = strings.NewReplacer("%", " pct ", "/", " per ", "(min)", " minutes ", "[min]", " minutes ", "date/time", "datetime", "1/", " per ",
		"10^3", "1e3", "10^6", "1e6", "queue depth", "qd", "max concurrency", "concurrency", "server cpu", "cpu", "host cpu", "cpu")
)

func wordsOf(name string) []string {
	name = strings.ToLower(camelCase.ReplaceAllString(strings.ReplaceAll(name, "_", " "), "$1$3 $2$4"))
	name = numberOf.ReplaceAllString(name, "$1")
	name = percentile.ReplaceAllStringFunc(name, func(spelled string) string {
		m := percentile.FindStringSubmatch(spelled)
		level := m[1] + m[2] + m[3]
		return " p" + level[:2] + strings.Trim(level[2:], ". 0") + " "
	})
	return strings.FieldsFunc(symbols.Replace(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func parsePhrase(name string) (p phrase) {
	words := wordsOf(name)
	for i := 0; i < len(words); i++ {
		scale, word := multiple(words[i])
		switch p.scale = cmp.Or(scale, p.scale); {
		case word == "":
		case word == "achieved", word == "actual", word == "measured", word == "observed":
			p.isActual = true
		case word == "per" && i+1 < len(words):
			i++
			p.divide(words[i])
		case word == "median":
			p.senses, p.percentile = p.senses|ofPercentile, models.P50
		case word[0] == 'p' && startsWithDigit(word[1:]):
			p.senses, p.percentile = p.senses|ofPercentile, models.Field(word)
		case timeUnit(word) != "":
			p.senses, p.unit = p.senses|ofTimeUnit, timeUnit(word)
		case senseOf(word) == 0:
			p.unknown++
		default:
			p.senses |= senseOf(word) &^ ofNothing
		}
	}
	switch {
	case slices.Contains(words, "rpm"), slices.Contains(words, "tpm"):
		p.unit = "/min"
	case p.has(ofPercent):
		p.unit = "%"
	case p.has(ofPerSecond) && p.has(ofTimeUnit): // as in throughput_req_s
		p.senses, p.unit = p.senses&^ofTimeUnit, "/"+p.unit
	case p.senses&^ofMean == ofRequests|ofTimeUnit && p.unit == "s", p.senses == ofRequests && p.scale > 0: // as in ops_sec and Mops
		p.senses, p.unit = ofRequests|ofPerSecond, "/s"
	}
	return p
}

// divide takes in the word after "per".
func (p *phrase) divide(word string) {
	switch {
	case timeUnit(word) != "" || word == "min":
		p.isPerTime = p.unknown > 0 && !p.has(ofPerSecond|ofRequests|ofSuccess|ofFailure|ofOffered|ofRate)
		p.senses, p.unit = p.senses|ofPerSecond, "/"+cmp.Or(timeUnit(word), word)
	case senseOf(word) == ofRequests:
		p.senses |= ofResponse
	default:
		p.senses |= ofOther
	}
}

func (p phrase) has(senses sense) bool { return p.senses&senses != 0 }

// is reports whether the phrase has one of the senses, and besides them only those that it may have.
func (p phrase) is(senses, may sense) bool { return p.has(senses) && p.senses&^(senses|may) == 0 }

// meaning is what a column with this name holds. Rank orders the columns of one
// meaning, from the surest.
func (p phrase) meaning() (_ kind, _ models.Address, rank int) {
	const (
		timing = ofResponse | ofTime | ofLength | ofTimeUnit | ofRequests | ofSuccess | ofTotal
		rating = ofPerSecond | ofRate | ofRequests | ofSuccess | ofMean | ofTotal
	)
	field := func(f models.Field) models.Address { return models.Address{Field: f} }
	switch {
	case p.isPerTime:
	case p.is(ofPercentile, timing) && p.percentile.IsPercentile():
		return measureColumn, field(p.percentile), 0
	case p.is(ofResponse, timing|ofMean|ofUsers):
		return measureColumn, field(models.Response), rankOf(p.has(ofMean)) + rankOf(!p.has(ofTotal))
	case p.is(ofOffered, rating) && p.has(ofPerSecond|ofRate):
		return settingColumn, field(models.Rate), 0
	case p.is(ofFailure, rating) && p.has(ofPerSecond):
		return measureColumn, field(models.Failures), 0
	case p.is(ofPerSecond, rating):
		return measureColumn, field(models.Throughput), rankOf(p.has(ofSuccess) || p.isActual)
	case p.is(ofPerSecond, rating|ofPercentile) && p.percentile == models.P50: // of repeats
		return measureColumn, field(models.Throughput), 2
	case p.is(ofThink, ofTime|ofTimeUnit|ofMean):
		return settingColumn, field(models.Think), 0
	case p.is(ofUsers, ofThreads|ofRequests|ofTotal) && p.senses != ofUsers|ofRequests|ofTotal:
		return settingColumn, field(models.Users), rankOf(!p.has(ofRequests))
	case p.unknown > 0: // the senses below are too common to stand beside other words
	case p.is(ofThreads, ofTotal):
		return settingColumn, field(models.Users), threadsRank
	case p.is(ofRate, ofRequests|ofMean) && p.has(ofRequests):
		return measureColumn, field(models.Throughput), 2
	case p.is(ofMean, timing&^ofTotal) && p.has(ofTimeUnit|ofTime|ofLength), p.is(ofRequests, ofTime|ofLength|ofTimeUnit) && p.has(ofTime|ofLength):
		return measureColumn, field(models.Response), 2
	case p.is(ofFailure, ofRequests|ofTotal):
		return countColumn, field(models.Failures), 0
	case p.is(ofSuccess|ofRequests, ofTotal):
		return countColumn, field(models.Throughput), rankOf(p.has(ofSuccess))
	case p.is(ofCores, ofCPU):
		return settingColumn, models.Address{Owner: "cpu", Field: models.Count}, 0
	case p.is(ofCPU, ofBusy|ofPercent|ofMean|ofTotal):
		return measureColumn, models.Address{Owner: "cpu", Field: models.Utilization}, 0
	case p.is(ofBusy, ofPercent|ofMean):
		return measureColumn, field(models.Utilization), 0
	case p.is(ofLength, ofTime|ofTimeUnit|ofTotal), p.is(ofTotal, ofTime|ofTimeUnit) && p.has(ofTime), p.senses == ofTimeUnit && p.unit == "s":
		return durationColumn, models.Address{}, 0
	case p.senses == ofDate:
		return dateColumn, models.Address{}, 0
	case p.is(ofInstant|ofStart|ofTime, ofDate|ofTimeUnit):
		return timeColumn, models.Address{}, rankOf(p.has(ofInstant))
	case p.is(ofStatus, ofResponse):
		return statusColumn, models.Address{}, 0
	case p.is(ofRoute, ofRequests):
		return routeColumn, models.Address{}, 0
	}
	return unknownColumn, models.Address{}, 0
}

func rankOf(first bool) int {
	if first {
		return 0
	}
	return 1
}
