// Package browser opens headroom's HTML reports in Chromium. It is a module of
// its own, so that the product does not depend on chromedp.
package browser

import (
	"context"
	"flag"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

const repository = "../.."

var screenshots = flag.String("screenshots", "", "save pictures of each report in this `folder`")

func findBrowser(t *testing.T) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CHROME"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "no browser: install chromium, or set CHROME to one"
	if os.Getenv("HEADROOM_TEST_TOOLS") == "required" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

func startBrowser(t *testing.T) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findBrowser(t)),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), // the browser itself stays offline too
		chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium has no sandbox for root
		chromedp.StartTimeout(2*time.Minute))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// run runs a program in the repository's root.
func run(t *testing.T, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = repository
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

// A tab shows one file, and notes everything that the page logs or asks for.
type tab struct {
	*testing.T
	ctx context.Context

	mu     sync.Mutex
	events []string
}

func openTab(browser context.Context, t *testing.T, file string) *tab {
	t.Helper()
	ctx, stop := chromedp.NewContext(browser)
	t.Cleanup(stop)
	ctx, stop = context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(stop)
	page, address := &tab{T: t, ctx: ctx}, (&url.URL{Scheme: "file", Path: file}).String()
	err := chromedp.Listen(ctx, func(event any) {
		page.mu.Lock()
		defer page.mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if e.Request.URL != address && !strings.HasPrefix(e.Request.URL, "data:") {
				page.events = append(page.events, "request for "+e.Request.URL)
			}
		case *log.EventEntryAdded:
			page.events = append(page.events, e.Entry.Text)
		case *runtime.EventConsoleAPICalled, *runtime.EventExceptionThrown:
			page.events = append(page.events, "a script ran")
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	page.do(chromedp.Navigate(address))
	return page
}

func (page *tab) noticed() []string {
	page.mu.Lock()
	defer page.mu.Unlock()
	return page.events
}

func (page *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	page.Helper()
	get(page, chromedp.Steps(steps...))
}

func get[T any](page *tab, action chromedp.Action[T]) T {
	page.Helper()
	value, err := chromedp.Run(page.ctx, action)
	if err != nil {
		page.Fatal(err)
	}
	return value
}

func evaluate[T any](page *tab, script string) T {
	page.Helper()
	return get(page, chromedp.Evaluate[T](script))
}

func (page *tab) show(width, height int64, scheme string) {
	page.Helper()
	page.do(chromedp.EmulateViewport(width, height))
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
	if _, err := chromedp.Call(page.ctx, emulation.SetEmulatedMedia, media); err != nil {
		page.Fatal(err)
	}
}

func (page *tab) save(suffix string, picture chromedp.Action[[]byte]) {
	page.Helper()
	if *screenshots == "" {
		return
	}
	if err := os.WriteFile(filepath.Join(*screenshots, filepath.Base(page.Name())+suffix), get(page, picture), 0o644); err != nil {
		page.Fatal(err)
	}
}

// The silence of a report means something only if a tab would notice.
func TestTabNoticesScriptsAndRequests(t *testing.T) {
	file := filepath.Join(t.TempDir(), "noisy.html")
	if err := os.WriteFile(file, []byte(`<img src="missing.png"><script>console.log(1)</script>`), 0o644); err != nil {
		t.Fatal(err)
	}
	events := strings.Join(openTab(startBrowser(t), t, file).noticed(), "\n")
	if !strings.Contains(events, "missing.png") || !strings.Contains(events, "a script ran") {
		t.Errorf("the tab noticed %q, want the request and the script", events)
	}
}
