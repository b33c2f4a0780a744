package route

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// expand makes 100 labels of each pattern, with %d counting and %s spelling a different word.
func expand(patterns ...string) (labels []string) {
	for _, pattern := range patterns {
		for i := range 100 {
			word := string([]rune{'k' + rune(i/10), 'o', 'k' + rune(i%10)})
			labels = append(labels, strings.NewReplacer("%d", fmt.Sprint(i), "%s", word).Replace(pattern))
		}
	}
	return labels
}

func TestRoutesAreFound(t *testing.T) {
	for _, c := range []struct {
		labels []string
		want   string
	}{
		{expand("GET /", "GET /item/%d", "POST /item/%d"), "[{home ^GET /$} {item ^GET /item(/|$)} {post_item ^POST /item(/|$)}]"},
		{expand("GET /api/v2/users/%s", "GET /api/v2/orders"), "[{orders ^GET /api/v2/orders(/|$)} {users ^GET /api/v2/users(/|$)}]"},
		{expand("GET /a", "GET /a/%d", "GET /a/new"), "[{a ^GET /a/?$} {a_new ^GET /a/new(/|$)} {a_id ^GET /a/[^/]+(/|$)}]"},
		{expand("GET /%s", "GET /start"), "[{start_2 ^GET /start(/|$)}]"},
		{expand("GET /%s"), "[{get ^GET /}]"},
		{expand("GET /api/wqhzkfbvtxjdmcgp", "GET /api/orders"), "[{orders ^GET /api/orders(/|$)} {id ^GET /api/[^/]+(/|$)}]"},
		{expand("GET /users/alice", "GET /users/bob.smith", "GET /users/me"), "[{users_me ^GET /users/me(/|$)} {users_id ^GET /users/[^/]+(/|$)}]"},
		{expand("GET /u/alice/feed", "GET /u/alice/posts"), "[{u_feed ^GET /u/[^/]+/feed(/|$)} {u_posts ^GET /u/[^/]+/posts(/|$)}]"},
		{expand("POST /hooks/opensesame", "POST /hooks/letmein"), "[{post_hooks ^POST /hooks(/|$)}]"},
		{expand("Log in", "user 1234%d"), "[{log_in ^Log in$}]"},
	} {
		var s Sorter
		s.Learn(c.labels, len(c.labels))
		if got := fmt.Sprint(s.Classes()[1:]); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestKeysOfLettersAreToldFromWords(t *testing.T) {
	for word := range strings.FieldsSeq("healthcheck recommendations getShoppingCart htmlsnippets subscriptions webpackchunks " +
		"bestellungsverlauf wszystkie xmlrpc graphqlplayground thumbnails postgresbackups listDnsRecords") {
		if !isWord(word) {
			t.Errorf("%s is taken for a key", word)
		}
	}
	random, shown := rand.New(rand.NewPCG(1, 2)), 0
	for range 1000 {
		key := make([]byte, 16)
		for i := range key {
			key[i] = byte('a' + random.IntN(26))
		}
		if isWord(string(key)) {
			shown++
		}
	}
	if shown > 60 {
		t.Errorf("%d of 1000 keys of 16 letters are taken for words", shown)
	}
}

func TestLateRouteIsAddedIfCommon(t *testing.T) {
	var s Sorter
	s.Learn(expand("GET /night"), 100)
	s.Learn(expand("GET /rare"), 100_000)
	s.Learn(expand("GET /day"), 200)
	if got := []int{s.Sort("GET /night"), s.Sort("GET /rare"), s.Sort("GET /day")}; !slices.Equal(got, []int{1, Rest, 2}) {
		t.Errorf("classes %v", got)
	}
}

func TestClean(t *testing.T) {
	for label, want := range map[string]string{
		"GET /a?b=http://c": "GET /a", "GET https://u:p@host:8/a/b;s=1": "GET /a/b", "http://host": "/", "": "-",
	} {
		if got := Clean(label); got != want {
			t.Errorf("Clean(%q) = %q, want %q", label, got, want)
		}
	}
}

// FuzzShortcut checks that comparing prefixes decides as the pattern itself would.
func FuzzShortcut(f *testing.F) {
	for _, pattern := range []string{"^GET /a", "^GET /a(/|$)", "^GET /ab?", "(?i)^get", "^GET|^PUT", "/a$", "^GET /a$"} {
		for _, label := range []string{"GET /a", "GET /ab", "GET /a/b", "PUT /a"} {
			f.Add(pattern, label)
		}
	}
	f.Fuzz(func(t *testing.T, pattern, label string) {
		label = strings.ToValidUTF8(label, "?")
		if r, err := compile(Class{Match: pattern}); err == nil && r.fits(label) != regexp.MustCompile(pattern).MatchString(label) {
			t.Errorf("%q on %q gives %v", pattern, label, r.fits(label))
		}
	})
}
