package prom

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/common/model"
)

// A Selector is label matchers, each in a form that is safe to put into PromQL.
type Selector []string

var matcher = regexp.MustCompile(`^\s*([a-zA-Z_][\w.]*|"[a-zA-Z_][\w.]*")\s*(=~|!~|!=|=)\s*("(?:[^"\\]|\\.)*"|'[^']*'|` + "`[^`]*`" + `|[^\s,"'{}()]+)\s*(?:,|$)`)

// ParseSelector reads matchers such as job="shop", instance=~"web.*". It writes
// each anew, so that nothing but a matcher can reach a query.
func ParseSelector(text string) (Selector, error) {
	rest := strings.TrimSpace(text)
	if strings.HasPrefix(rest, "{") && strings.HasSuffix(rest, "}") {
		rest = rest[1 : len(rest)-1]
	}
	var s Selector
	for strings.TrimSpace(rest) != "" {
		m := matcher.FindStringSubmatch(rest)
		if m == nil {
			return nil, fmt.Errorf(`%.80q is not a selector; write one such as job="shop", instance=~"web.*"`, text)
		}
		value := m[3]
		if unquoted, err := strconv.Unquote(value); err == nil {
			value = unquoted
		} else if strings.ContainsRune(`"'`, rune(value[0])) {
			value = value[1 : len(value)-1] // a pattern such as "web\d+"
		}
		s, rest = s.with(strings.Trim(m[1], `"`), m[2], value), rest[len(m[0]):]
	}
	return s, nil
}

func (s Selector) with(label, operator, value string) Selector {
	return append(s[:len(s):len(s)], spell(label)+operator+strconv.Quote(value))
}

// has reports whether one of the matchers is on a label.
func (s Selector) has(label string) bool {
	return slices.ContainsFunc(s, func(m string) bool { return isOn(m, label) })
}

func isOn(matcher, label string) bool {
	return matcher[:strings.IndexAny(matcher, "=!")] == spell(label)
}

// except drops the matchers on some labels.
func (s Selector) except(labels ...string) Selector {
	return slices.DeleteFunc(slices.Clone(s), func(m string) bool {
		return slices.ContainsFunc(labels, func(label string) bool { return isOn(m, label) })
	})
}

// moved puts the matchers on one label on another.
func (s Selector) moved(from, to string) Selector {
	s = slices.Clone(s)
	for i, m := range s {
		if isOn(m, from) {
			s[i] = spell(to) + m[len(spell(from)):]
		}
	}
	return s
}

// inNamespace lists the selectors to try on a metric that may keep the namespace in other labels. Where
// it does not, namespace may be right or the collector's. The last is for series that have none of the others.
func (s Selector) inNamespace(labels ...string) (views []Selector) {
	if !s.has("namespace") {
		return []Selector{s}
	}
	for _, label := range labels {
		views = append(views, s.moved("namespace", label))
	}
	for _, label := range labels {
		s = s.with(label, "=", "")
	}
	return append(views, s, s.except("namespace"))
}

// among narrows each of the labels to the values that it has in a reply.
func (s Selector) among(reply model.Matrix, labels []string) Selector {
	for _, label := range labels {
		values := make([]string, len(reply))
		for i, series := range reply {
			values[i] = string(series.Metric[model.LabelName(label)])
		}
		s = s.with(label, "=~", anyOf(values))
	}
	return s
}

// spell quotes a label with dots, as Prometheus 3 wants it.
func spell(label string) string {
	if strings.Contains(label, ".") {
		return strconv.Quote(label)
	}
	return label
}

func sumBy(labels []string, promQL string) string {
	spelled := make([]string, len(labels))
	for i, label := range labels {
		spelled[i] = spell(label)
	}
	return "sum by (" + strings.Join(spelled, ", ") + ") (" + promQL + ")"
}

// rate is the PromQL for the growth per second of a metric's chosen series.
func (s Selector) rate(metric string, w Window) string {
	return fmt.Sprintf("rate(%s[%s])", s.of(metric), w.step())
}

// of is the PromQL for a metric's chosen series.
func (s Selector) of(metric string) string {
	if strings.Contains(metric, ".") { // in the one form that every server takes
		s, metric = s.with("__name__", "=", metric), ""
	}
	return metric + "{" + strings.Join(s, ",") + "}"
}
