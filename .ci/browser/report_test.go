package browser

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

const (
	shop       = "configs/shop/headroom.yaml"
	loadTest   = ".ci/browser/testdata/load-test.csv"
	lawless    = ".ci/browser/testdata/lawless.csv"
	markup     = ".ci/browser/testdata/markup.yaml"
	markupName = `<img src=x onerror=console.log(1)>`
)

func TestReports(t *testing.T) {
	browser := startBrowser(t)
	headroom := filepath.Join(t.TempDir(), "headroom")
	run(t, "go", "build", "-o", headroom, "./cmd/headroom")
	month := writeMonth(t)

	for _, tc := range []struct {
		name  string
		args  []string
		drawn []string // selectors of what the charts must show
		says  string
	}{
		{"plan", []string{"plan", shop}, []string{".line", ".band", "line.rule", ".bar", ".mark", ".unmeasured"}, `(?is)cheapest plan at 90% confidence.*cheapest of all.*cost.*today.*chance`},
		{"growth", []string{"plan", shop, "--growth", "8%/month", "--horizon", "12"}, []string{".line"}, `(?i)month`},
		{"services", []string{"plan", "configs/services/headroom.yaml"}, []string{".line", ".node .bar", ".node.marked", ".call.together"}, `What calls what`},
		{"autoscale", []string{"plan", "configs/autoscale/headroom.yaml"}, []string{".line", "line.rule"}, `(?is)fixed size.*replicas`},
		{"calibrate", []string{"calibrate", shop}, []string{".dots", ".line", ".band", ".unmeasured"}, `browse.demands.cpu`},
		{"load-test", []string{"calibrate", loadTest}, []string{".dots", ".line", ".band", ".unmeasured"}, `throughput`},
		{"month", []string{"calibrate", month}, []string{".dots"}, `demands.cpu`},
		{"predict", []string{"predict", shop}, []string{".bar"}, `utilization`},
		{"sweep", []string{"predict", loadTest, "--sweep", "users=1..128:x2"}, []string{".line", ".band", ".unmeasured"}, `users`},
		{"compare", []string{"compare", "configs/three-systems/headroom.yaml", "--overhead", "20%"}, []string{".line", ".mark"}, `time sharing`},
		{"serious", []string{"plan", lawless, "--target", "response <= 50ms"}, []string{".line"}, `(?si)\Acapacity plan\s+This answer may be wrong.*Little.*Warnings.*Notes`},
		{"markup-plan", []string{"plan", markup}, []string{".line", ".bar"}, regexp.QuoteMeta(markupName)},
		{"markup-predict", []string{"predict", markup, "--sweep", "rate=1..9"}, []string{".line"}, regexp.QuoteMeta(markupName)},
	} {
		t.Run(tc.name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "report.html")
			run(t, headroom, append(tc.args, "-o", file)...)
			if info, err := os.Stat(file); err != nil || info.Size() >= 1e6 {
				t.Fatalf("the report is missing or has a megabyte: %v", err)
			}
			page := openTab(browser, t, file)
			page.checkLooks()
			page.checkContent(tc.drawn, tc.says)
			page.checkHover()
			page.save(".pdf", chromedp.PrintToPDF())
			if events := page.noticed(); len(events) > 0 {
				t.Errorf("the page was not silent: %q", events)
			}
		})
	}
}

func (page *tab) checkLooks() {
	const lightness = `getComputedStyle(document.documentElement).backgroundColor.match(/\d+/)[0] / 255`
	for _, look := range []struct {
		name, scheme string
		width        int64
	}{{"phone", "light", 360}, {"dark", "dark", 1100}, {"desktop", "light", 1100}} {
		page.show(look.width, 800, look.scheme)
		page.save("-"+look.name+".png", chromedp.FullScreenshot(100))
		if width := evaluate[int64](page, `document.documentElement.scrollWidth`); width > look.width {
			page.Errorf("%s: the page is %d pixels wide, on a screen of %d", look.name, width, look.width)
		}
		if dark := evaluate[float64](page, lightness) < 0.5; dark != (look.scheme == "dark") {
			page.Errorf("%s: the background does not follow the %s scheme", look.name, look.scheme)
		}
	}
}

func (page *tab) checkContent(drawn []string, says string) {
	for _, selector := range drawn {
		if !evaluate[bool](page, fmt.Sprintf(
			`[...document.querySelectorAll(":is(.chart, .graph) %s")].some(e => e.getBBox().width > 0)`, selector)) {
			page.Errorf("no chart draws a %s", selector)
		}
	}
	if n := evaluate[int](page, `document.querySelectorAll("script, img, iframe, object, [onerror], body style").length`); n > 0 {
		page.Errorf("%d elements came from names", n)
	}
	text := evaluate[string](page, `document.body.innerText`)
	for _, pattern := range []string{says, `(?s)Assumptions.*Inputs.*Command\s+headroom [^\n]*\s*$`} {
		if !regexp.MustCompile(pattern).MatchString(text) {
			page.Errorf("the text does not match %s:\n%s", pattern, text)
		}
	}
}

func (page *tab) checkHover() {
	const (
		tip   = `[...document.querySelectorAll(".plot")[0].querySelectorAll("[data-tip]")].at(-1)`
		shown = `getComputedStyle(` + tip + `, "::after").content`
	)
	if text := evaluate[string](page, shown); text != "none" {
		page.Errorf("a value shows without the pointer: %s", text)
	}
	at := evaluate[[2]float64](page, `{
		const e = `+tip+`; e.scrollIntoView({block: "center"});
		const r = e.getBoundingClientRect(); [r.x + r.width/2, r.y + r.height/2] }`)
	page.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, at[0], at[1]))
	page.save("-hover.png", chromedp.CaptureScreenshot())
	if text := evaluate[string](page, shown); !strings.ContainsAny(text, "0123456789") {
		page.Errorf("hovering shows %s, want a value", text)
	}
}

// writeMonth makes up a measurement for each minute of 31 days.
func writeMonth(t *testing.T) string {
	random := rand.New(rand.NewPCG(1, 2))
	start := time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)
	var table strings.Builder
	table.WriteString("time,cpu.count,throughput,response,cpu.utilization\n")
	for minute := range 31 * 24 * 60 {
		noisy := func(x float64) float64 { return x * math.Exp(0.04*random.NormFloat64()) }
		rate := noisy(40 + 25*math.Sin(2*math.Pi*float64(minute)/1440))
		fmt.Fprintf(&table, "%s,1,%.2f,%.5f,%.4f\n",
			start.Add(time.Duration(minute)*time.Minute).Format(time.RFC3339), rate, noisy(0.01/(1-0.01*rate)), noisy(0.01*rate))
	}
	file := filepath.Join(t.TempDir(), "month.csv")
	if err := os.WriteFile(file, []byte(table.String()), 0o644); err != nil {
		t.Fatal(err)
	}
	return file
}
