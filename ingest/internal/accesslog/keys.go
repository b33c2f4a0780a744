package accesslog

import (
	"math"
	"strings"
)

// A role is what the value of a key tells.
type role uint8

const (
	stampRole role = iota
	statusRole
	methodRole
	pathRole
	responseRole
	roles
)

// knownKeys lists each role's keys, the best first, as [plainKey] spells them.
// They cover nginx, Apache, Caddy, Envoy, Traefik, Google Cloud, pino and ECS.
func knownKeys() [roles][]string {
	return [...][]string{
		stampRole:  {"timeiso8601", "timelocal", "timestamp", "time", "ts", "msec", "starttime", "startutc", "datetime", "date"},
		statusRole: {"status", "statuscode", "responsecode", "responsestatus", "downstreamstatus", "httpstatus", "code", "response"},
		methodRole: {"method", "requestmethod", "httpmethod", "verb"},
		pathRole:   {"requesturi", "uri", "path", "requestpath", "url", "requesturl", "request", "req", "route"},
		responseRole: {
			"requesttime", "responsetime", "requestduration", "duration", "latency", "elapsed", "elapsedtime", "timetaken",
			"reqtime", "rt", "took", "upstreamresponsetime", "apptime",
		},
	}
}

type meaning struct {
	role role
	rank int     // from 1, the best
	unit float64 // of a response time, if the key states it

	isStart bool // of a stamp: it is the request's arrival
}

// meaningOf tells what a key such as req.method holds. Field is the user's name for the response time, or "".
func meaningOf(path, field string) meaning {
	last := path[strings.LastIndexByte(path, '.')+1:]
	name, unit := cutUnit(plainKey(last))
	if field != "" && (strings.EqualFold(field, path) || strings.EqualFold(field, last)) {
		return meaning{role: responseRole, rank: 1, unit: unit}
	}
	if strings.HasPrefix(path, "upstream.") {
		return meaning{}
	}
	for r, keys := range knownKeys() {
		for i, key := range keys {
			switch {
			case role(r) != responseRole && key == plainKey(last):
				return meaning{role: role(r), rank: i + 1, isStart: strings.HasPrefix(key, "start")}
			case role(r) == responseRole && field == "" && key == name:
				return meaning{role: responseRole, rank: i + 1, unit: unit}
			}
		}
	}
	if strings.HasPrefix(plainKey(last), "time") || strings.HasSuffix(plainKey(last), "timestamp") {
		return meaning{role: stampRole, rank: math.MaxInt}
	}
	return meaning{}
}

// plainKey spells request_time, requestTime and @request-time alike.
func plainKey(key string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == '@' {
			return -1
		}
		return r
	}, strings.ToLower(key))
}

// cutUnit takes the unit off a key such as durationms.
func cutUnit(key string) (string, float64) {
	for _, u := range [...]struct {
		suffixes string
		seconds  float64
	}{
		{"milliseconds millis msec ms", 1e-3}, {"microseconds micros usec us", 1e-6},
		{"nanoseconds nanos ns", 1e-9}, {"seconds secs sec s", 1},
	} {
		for suffix := range strings.FieldsSeq(u.suffixes) {
			if name, ok := strings.CutSuffix(key, suffix); ok {
				return name, u.seconds
			}
		}
	}
	return key, 0
}
