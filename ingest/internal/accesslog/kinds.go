package accesslog

import (
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// A kind is what a line stands for. Only requests are counted.
type kind uint8

const (
	unread     kind = iota
	request         // that the server answered
	lasting         // a WebSocket, a tunnel or an event stream, whose time is its lifetime
	connection      // of TCP, which Envoy logs like a request without a reply
	outbound        // a call that the service made through its sidecar
	message         // of the proxy itself, such as that it started
	kinds
)

// isTraffic reports whether a line of the kind has a time, and tells the layout of its log.
func (k kind) isTraffic() bool { return k != unread && k != message }

// Seconds from which a request may be a stream, by judgement. One that ends
// sooner does little harm to a mean, and the many short lines are not searched.
const (
	markedStream  = 1  // its headers are logged
	namedStream   = 10 // its path is named like one
	unknownStream = 60 // nothing else tells, so it is counted, with a warning
)

var streamPath = regexp.MustCompile(`(?i)[/_.-](sse|events?|eventsource|(event)?stream(ing)?|subscribe|watch|(long)?poll)/?(\?|$)|` +
	`[?&](watch=(true|1)|follow=true|transport=(polling|sse|serverSentEvents))`)

// A classifier tells the requests of one log from its other lines.
type classifier struct {
	envoy   bool
	sidecar bool // of Istio, which logs the calls of its service too. A gateway has only outbound lines.
}

func newClassifier(head string, envoy bool) classifier {
	return classifier{envoy: envoy, sidecar: isInbound(head)}
}

func (c classifier) kind(line string, q *record.Request, status float64) kind {
	const switchingProtocols = 101
	switch {
	case c.envoy && status == 0 && strings.Trim(q.Label, "- ") == "":
		return connection
	case c.sidecar && !isInbound(line) && isOutbound(line):
		return outbound
	case status == switchingProtocols, q.Response >= markedStream && isLasting(line, q, status):
		return lasting
	}
	return request
}

func isInbound(text string) bool {
	return strings.Contains(text, "inbound|") || strings.Contains(text, "InboundPassthroughCluster")
}

func isOutbound(line string) bool {
	return strings.Contains(line, "outbound|") || strings.Contains(line, "PassthroughCluster") || strings.Contains(line, "BlackHoleCluster")
}

// isLasting leaves alone a POST whose reply is streamed, such as a language model's: someone waits for its end.
func isLasting(line string, q *record.Request, status float64) bool {
	switch {
	case status == 0: // Traefik and Caddy may log no status for a connection that was taken over
		return strings.Contains(strings.ToLower(line), "websocket")
	case q.Failed:
		return false
	case strings.HasPrefix(q.Label, "CONNECT "):
		return true
	}
	return strings.HasPrefix(q.Label, "GET ") &&
		(strings.Contains(line, "text/event-stream") || q.Response >= namedStream && streamPath.MatchString(q.Label))
}

// A census counts the lines of a log.
type census struct {
	lines       [kinds]int
	long        int // successful requests of unknownStream or more
	longSeconds float64
}

func (c *census) count(k kind, q *record.Request) {
	if c.lines[k]++; q.Response >= unknownStream && k == request && !q.Failed {
		c.long, c.longSeconds = c.long+1, c.longSeconds+q.Response
	}
}

func (c *census) add(other *census) {
	for k, n := range other.lines {
		c.lines[k] += n
	}
	c.long, c.longSeconds = c.long+other.long, c.longSeconds+other.longSeconds
}

// explain says what was left out, and what perhaps should have been.
func (c *census) explain(out *record.File) {
	for k, what := range [kinds]string{
		lasting:    "WebSockets, tunnels and event streams, whose times are lifetimes",
		connection: "TCP connections, which are no requests",
		outbound:   "the sidecar's outbound calls, which are other services' requests",
		message:    "the proxy's other messages",
	} {
		if what != "" && c.lines[k] > 0 {
			out.Notef("rows-left-out", "left out %s (%d of the lines)", what, c.lines[k])
		}
	}
	if c.lines[request] == 0 {
		out.Warnf("no-measurements", "no line is a request that the server answered")
	}
	const few = 0.1 // of the requests, by judgement
	all := out.Requests.Totals()
	if share := c.longSeconds / (all.Response * all.Completions); share > 0.5 && float64(c.long) <= few*all.Completions {
		out.Warnf("biased-response", "requests of a minute or more (%d of the lines) make up %.0f%% of the mean response time; "+
			"if they are event streams or downloads, take their lines out", c.long, 100*share)
	}
}
