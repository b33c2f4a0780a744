// Package prom reads measurements from a server with the Prometheus HTTP API,
// and from its saved replies.
package prom

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/buger/jsonparser"
	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

const (
	pointsPerRequest = 10_000    // the server refuses more than 11,000
	maxSamples       = 5_000_000 // values of one query; a bound on memory, by judgement
)

// A Server says where to ask, and as whom.
type Server struct {
	URL    string
	Token  string // a bearer token, or ""
	Tenant string // of Mimir or Cortex, or ""

	Pause time.Duration // before the first retry; 0 selects half a second
}

// A Client asks one server. No message of its holds a token or a password.
type Client struct {
	Host            string
	record.Reporter // the server's warnings and the client's own

	api     v1.API
	secrets []string
}

// Dial checks the server's address. It sends nothing yet.
func Dial(s Server) (*Client, error) {
	u, err := url.Parse(s.URL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("the URL must look like http://localhost:9090") // and is not shown: it may hold a password
	}
	u.Path, u.Fragment = strings.TrimSuffix(strings.TrimSuffix(u.Path, "/"), "/api/v1"), ""
	password, _ := u.User.Password()
	c := &Client{Host: u.Host, secrets: []string{s.Token, password}}
	if s.Token+password != "" && u.Scheme == "http" && u.Hostname() != "localhost" && !net.ParseIP(u.Hostname()).IsLoopback() {
		c.Warnf("unencrypted-credentials", "the credentials travel unencrypted; use an https URL")
	}
	client, err := api.NewClient(api.Config{Address: u.String(), Client: &http.Client{
		Transport: &transport{server: s, next: api.DefaultRoundTripper, reporter: &c.Reporter},
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			const most = 5 // redirects, by judgement
			if next.URL.Host != u.Host || next.URL.Scheme != u.Scheme || len(via) > most {
				return fmt.Errorf("the server redirects to %s://%s, perhaps to log in; give the API's own URL, and a token with token_env", next.URL.Scheme, next.URL.Host)
			}
			return nil
		},
	}})
	if err != nil {
		return nil, c.explain(err)
	}
	c.api = v1.NewAPI(client)
	return c, nil
}

func (c *Client) conceal(text string) string {
	for _, secret := range c.secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[hidden]")
		}
	}
	return fmt.Sprintf("%.400s", text)
}

// Query evaluates PromQL at each step of the window, in as many requests as that takes.
func (c *Client) Query(ctx context.Context, promQL string, w Window) (model.Matrix, error) {
	var all model.Matrix
	index := map[model.Fingerprint]*model.SampleStream{}
	samples := 0
	for from, size := 0, min(pointsPerRequest, w.Points()); from < w.Points(); {
		to := min(from+size, w.Points())
		value, warnings, _, err := c.api.QueryRange(ctx, promQL, v1.Range{Start: w.at(from), End: w.at(to - 1), Step: w.Step})
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil && isTooMuch(reason(err)) && size > 16:
			size /= 4
			continue
		case err != nil:
			return nil, c.explain(err)
		}
		for _, warning := range warnings {
			c.Warnf("partial-data", "the data may be partial: %s", c.conceal(warning))
		}
		part, ok := value.(model.Matrix)
		if !ok {
			return nil, errors.New("the reply is not a range of values")
		}
		for _, series := range part {
			if series == nil {
				continue
			}
			if samples += len(series.Values); samples > maxSamples {
				return nil, fmt.Errorf("the reply has more than %d values; let the server add them up with sum(…), or take a longer step", maxSamples)
			}
			if known := index[series.Metric.Fingerprint()]; known != nil {
				known.Values = append(known.Values, series.Values...)
			} else {
				all, index[series.Metric.Fingerprint()] = append(all, series), series
			}
		}
		from = to
	}
	return all, nil
}

// partialReply is for isPartial, by which a cluster of VictoriaMetrics says that a node did not answer.
func partialReply() models.Diagnostic {
	return models.Warnf("partial-data", "the reply is partial: some of the server's storage nodes did not answer")
}

// reason is what the server gave as the cause of an error. With a status such as 503, it is only in the body.
func reason(err error) string {
	reply, ok := errors.AsType[*v1.Error](err)
	if !ok {
		return ""
	}
	if cause := errorIn([]byte(reply.Detail)); cause != "" {
		return reply.Msg + ": " + cause
	}
	return reply.Msg
}

// errorIn is the message of the API's reply, or "" for any other body.
func errorIn(body []byte) string {
	text, _ := jsonparser.GetString(body, "error")
	return text
}

// isTooMuch reports whether a query that failed for this reason may succeed over a shorter range.
func isTooMuch(reason string) bool {
	return slices.ContainsFunc([]string{
		"too many samples", "maximum resolution", "time range exceeds", "exceeded the maximum number", "query timed out", "deadline exceeded",
		"-search.maxSamplesPer", "-search.maxPointsPer", "-search.maxQueryDuration", "not enough memory", // VictoriaMetrics
	}, func(phrase string) bool { return strings.Contains(reason, phrase) })
}

// explain leaves out the URL, and any page that came instead of a reply.
func (c *Client) explain(err error) error {
	if inner, ok := errors.AsType[*url.Error](err); ok {
		err = inner.Err
	}
	text := err.Error()
	if reply, ok := errors.AsType[*v1.Error](err); ok {
		switch status := reply.Msg[strings.LastIndexByte(reply.Msg, ' ')+1:]; {
		case status == "401", status == "403":
			text = "the server refused access (" + status + "); put a valid token in the variable that token_env names, and for Mimir set tenant"
		case status == "404", reply.Type == v1.ErrBadResponse:
			text = "no Prometheus API answers at this URL; give the part before /api/v1"
		case reply.Type == v1.ErrBadData:
			text = "the server refused the query: " + reply.Msg
		default:
			text = "the server failed: " + reason(reply)
		}
	} else if _, ok := errors.AsType[*net.OpError](err); ok {
		text = "cannot reach the server: " + text
	}
	return errors.New(c.conceal(text))
}
