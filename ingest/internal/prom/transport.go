package prom

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"syscall"
	"time"

	"github.com/buger/jsonparser"

	"github.com/headroom/headroom/ingest/internal/record"
)

const (
	attempts     = 4
	patience     = 150 * time.Second // for one reply; the server gives up on a query after two minutes
	longestPause = 30 * time.Second
)

// A transport signs requests, bounds replies, and tries again where that may help.
type transport struct {
	server   Server
	next     http.RoundTripper
	reporter *record.Reporter
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	pause := cmp.Or(t.server.Pause, 500*time.Millisecond)
	for attempt := 1; ; attempt, pause = attempt+1, 2*pause {
		reply, body, err := t.try(request)
		if attempt == attempts || !isPassing(reply, body, err) {
			if partial, _ := jsonparser.GetBoolean(body, "isPartial"); partial { // which the API's client drops
				t.reporter.Report(partialReply())
			}
			return reply, err
		}
		wait := pause
		if reply != nil {
			if asked, err := strconv.ParseUint(reply.Header.Get("Retry-After"), 10, 16); err == nil {
				wait = min(max(wait, time.Duration(asked)*time.Second), longestPause)
			}
		}
		select {
		case <-request.Context().Done():
			return nil, request.Context().Err()
		case <-time.After(wait):
		}
	}
}

// try reads the whole reply, so that one that breaks off is tried again too.
func (t *transport) try(original *http.Request) (_ *http.Response, body []byte, _ error) {
	ctx, cancel := context.WithTimeoutCause(original.Context(), patience, fmt.Errorf("no reply within %v; take a shorter range", patience))
	defer cancel()
	request := original.Clone(ctx)
	if original.GetBody != nil {
		var err error
		if request.Body, err = original.GetBody(); err != nil {
			return nil, nil, err
		}
	}
	if t.server.Token != "" {
		request.Header.Set("Authorization", "Bearer "+t.server.Token)
	}
	if t.server.Tenant != "" {
		request.Header.Set("X-Scope-OrgID", t.server.Tenant)
	}
	reply, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, nil, err
	}
	defer reply.Body.Close()
	body, err = io.ReadAll(io.LimitReader(reply.Body, record.MaxDocument+1))
	if err != nil {
		return nil, nil, err
	}
	if len(body) > record.MaxDocument {
		return nil, nil, fmt.Errorf("the reply is larger than %d MB; let the server add the series up with sum(…)", record.MaxDocument>>20)
	}
	reply.Body = io.NopCloser(bytes.NewReader(body))
	return reply, body, nil
}

// isPassing reports whether a failure may be gone in a moment.
func isPassing(reply *http.Response, body []byte, err error) bool {
	if err != nil {
		return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET)
	}
	isFault := reply.StatusCode >= 500 && reply.StatusCode != http.StatusNotImplemented
	// A query that timed out comes as 503 too, and would only time out again.
	return reply.StatusCode == http.StatusTooManyRequests || isFault && !isTooMuch(errorIn(body))
}
