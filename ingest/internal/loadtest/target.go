package loadtest

import (
	"net/url"
	"strings"

	"github.com/headroom/headroom/ingest/internal/record"
)

// Target labels a run by the URL that it tested. The label is private, as a URL may hold a secret.
func Target(text string) []record.Label {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil {
		return nil
	}
	return []record.Label{{Name: "url", Text: u.Host + u.RequestURI(), Private: true}}
}
