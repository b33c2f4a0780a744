package configs_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gocarina/gocsv"

	"github.com/headroom/headroom/configs"
	"github.com/headroom/headroom/models"
)

// releasedFolder has site files that a release wrote or read in format 1. They never change.
const releasedFolder = "testdata/released/1"

// A releasedFigure is what `headroom predict FILE --set SET` of that release gave. It refused its
// own rates.json and rates.toml, so theirs are from the same calibration saved as YAML.
type releasedFigure struct {
	File    string  `csv:"file"`
	Set     string  `csv:"set"`
	Measure string  `csv:"measure"`
	Value   float64 `csv:"value"`
	Low     float64 `csv:"low"`
	High    float64 `csv:"high"`
	Within  float64 `csv:"within"` // a share: 3% for percentiles and other approximations, which may improve
}

func TestReleasedSitesPredictWhatTheyDid(t *testing.T) {
	data, err := os.ReadFile(releasedFolder + ".csv")
	if err != nil {
		t.Fatal(err)
	}
	var figures []releasedFigure
	if err := gocsv.UnmarshalBytes(data, &figures); err != nil {
		t.Fatal(err)
	}
	byFile := map[string]map[string][]releasedFigure{}
	for _, f := range figures {
		if byFile[f.File] == nil {
			byFile[f.File] = map[string][]releasedFigure{}
		}
		byFile[f.File][f.Set] = append(byFile[f.File][f.Set], f)
	}
	files, err := os.ReadDir(releasedFolder)
	if err != nil || len(files) != len(byFile) {
		t.Fatalf("%d files (%v), but figures for %d", len(files), err, len(byFile))
	}
	for file, bySet := range byFile {
		t.Run(file, func(t *testing.T) {
			path := filepath.Join(releasedFolder, file)
			config, err := configs.Load(path)
			if err != nil || !configs.IsSiteFile(path) {
				t.Fatalf("it does not open as a site file: %v", err)
			}
			for set, want := range bySet {
				checkFigures(t, predict(t, config.Ensemble, set), want)
			}
		})
	}
}

func predict(t *testing.T, e *models.Ensemble, set string) models.Result {
	var settings []models.Setting
	if address, value, ok := strings.Cut(set, "="); ok {
		setting, err := models.ParseSetting(address, value)
		if err != nil {
			t.Fatal(err)
		}
		settings = append(settings, setting)
	}
	results, err := e.Predict(t.Context(), [][]models.Setting{settings}, models.Options{Percentiles: true})
	if err != nil {
		t.Fatal(err)
	}
	return results[0]
}

func checkFigures(t *testing.T, result models.Result, figures []releasedFigure) {
	measures := map[string]models.Estimate{}
	for _, m := range result.Measures {
		measures[m.Address.String()] = m
	}
	for _, want := range figures {
		const noise = 1e-12 // of rounding, in a figure that is 0
		near := func(x, y float64) bool { return math.Abs(x-y) <= want.Within*y+noise }
		if got, ok := measures[want.Measure]; !ok || !near(got.Value, want.Value) || !near(got.Low, want.Low) || !near(got.High, want.High) {
			t.Errorf("got %g (%g to %g), want %+v", got.Value, got.Low, got.High, want)
		}
	}
}
