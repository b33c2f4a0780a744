package jmeter

import (
	"bytes"
	"cmp"
	"html"
	"regexp"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// XML is a result file saved with output_format=xml.
func XML() record.Format {
	return record.Format{
		Name: "jmeter",
		Detect: func(head string) bool {
			return strings.HasPrefix(strings.TrimSpace(head), "<") && strings.Contains(head, "<testResults")
		},
		Read: readXML,
	}
}

var sampleTag = regexp.MustCompile(`^<(/?)(?:httpSample|sample|sampleResult)[\s/>]`)

// readXML looks at the tags alone. encoding/xml would stop at the control
// characters in saved replies, and at the end of a file that is still open.
func readXML(in *record.Input, out *record.File) error {
	c := newCollector(out)
	depth, requestDepth := 0, 0 // the samples inside a request are its sub-results
	for line, piece := range in.Tokens(splitTags) {
		if match := sampleTag.FindSubmatch(piece); match != nil {
			closing := len(match[1]) > 0
			if !closing {
				if depth++; requestDepth == 0 {
					s := parseTag(line, string(piece))
					c.add(s)
					if !s.transaction {
						requestDepth = depth
					}
				}
			}
			if closing || bytes.HasSuffix(piece, []byte("/>")) {
				if depth = max(depth-1, 0); depth < requestDepth {
					requestDepth = 0
				}
			}
		}
	}
	c.close()
	return in.Err()
}

// splitTags yields whole tags, and the text between them in pieces of any size.
func splitTags(data []byte, atEOF bool) (advance int, token []byte, err error) {
	switch start := bytes.IndexByte(data, '<'); {
	case len(data) == 0:
		return 0, nil, nil
	case start < 0:
		return len(data), data, nil
	case start > 0:
		return start, data[:start], nil
	}
	quoted := false
	for i := 1; i < len(data); i++ {
		switch {
		case data[i] == '"':
			quoted = !quoted
		case data[i] == '>' && !quoted:
			return i + 1, data[:i+1], nil
		case data[i] == '<': // the tag was cut short, and another run appended
			return i, data[1:i], nil
		}
	}
	if atEOF {
		return len(data), nil, nil
	}
	return 0, nil, nil
}

func parseTag(line int, tag string) sample {
	attributes := map[string]string{}
	for {
		before, rest, ok := strings.Cut(tag, `="`)
		if !ok {
			break
		}
		var value string
		value, tag, _ = strings.Cut(rest, `"`)
		attributes[before[strings.LastIndexAny(before, " \t\r\n")+1:]] = value
	}
	// The long names are those of JMeter 2.0.
	text := func(short, long string) string {
		return html.UnescapeString(cmp.Or(attributes[short], attributes[long]))
	}
	return sample{
		line: line, stamp: text("ts", "timeStamp"), elapsed: record.Number(text("t", "time")),
		label: text("lb", "label"), thread: text("tn", "threadName"), host: attributes["hn"],
		failed:      text("s", "success") == "false",
		transaction: strings.HasPrefix(text("rm", "responseMessage"), transactionMessage),
		threads:     record.Number(attributes["na"]), count: record.Number(attributes["sc"]), errors: record.Number(attributes["ec"]),
	}
}
