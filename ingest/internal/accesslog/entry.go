package accesslog

import "strings"

// An entry is the parts that all the text formats have.
type entry struct {
	line           string
	stamp, request string
	status         float64
	early          string // what stands between the stamp and the request, or the request and a later status
	tail           string // what follows the request and the status
}

// An order says where a format has the status.
type order uint8

const (
	statusNext   order = iota // after the request, as in the common format
	statusBefore              // just before the request
	statusLater               // after the request and the response time
)

// likeliestOrder is the one in which most lines have a status. A length or a
// port looks like one only now and then.
func likeliestOrder(head string) (best order) {
	most := 0
	for _, o := range [...]order{statusNext, statusBefore, statusLater} {
		if n := len(o.entries(head)); n > most {
			best, most = o, n
		}
	}
	return best
}

func (o order) entries(head string) (entries []entry) {
	for line := range strings.Lines(head) {
		if e, ok := o.split(strings.TrimSpace(line)); ok {
			entries = append(entries, e)
		}
	}
	return entries
}

func (o order) split(line string) (e entry, ok bool) {
	e.line = line
	// A syslog prefix or an IPv6 address may come first, in brackets of its own.
	for !isStamp(e.stamp) {
		open := strings.IndexByte(line, '[')
		length := strings.IndexByte(line[open+1:], ']')
		if open < 0 || length < 0 {
			return e, false
		}
		e.stamp, line = line[open+1:open+1+length], line[open+length+2:]
	}
	quote := strings.IndexByte(line, '"')
	if quote < 0 {
		return e, false
	}
	e.early = line[:quote]
	if e.request, line = nextField(line[quote:]); strings.HasPrefix(line, ` "`) {
		if next, rest := nextField(line); trimProtocol(next) != next { // the first was the host
			e.request, line = next, rest
		}
	}
	var status string
	switch o {
	case statusBefore:
		status, e.tail = lastField(e.early), line
	case statusLater:
		e.early, line = nextField(line)
		fallthrough
	default:
		status, e.tail = nextField(line)
	}
	code, n := digits(status)
	e.status = float64(code)
	return e, n == len(status) && (n == 3 && code < 600 || status == "0")
}

func isStamp(text string) bool {
	return len(text) >= 19 && (text[2] == '/' || text[1] == '/' || text[4] == '-' || text[4] == '/')
}
