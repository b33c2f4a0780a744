// Package configs loads and writes site files, and holds the example sites.
// [Config.Study] leads from a file to the answers that the command gives.
package configs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/headroom/headroom/calibrate"
	"github.com/headroom/headroom/configs/internal/jmva"
	"github.com/headroom/headroom/configs/internal/outline"
	"github.com/headroom/headroom/ingest"
	"github.com/headroom/headroom/models"
	"github.com/headroom/headroom/planner"
)

// A Config is what a site file holds.
type Config struct {
	File string // the path that it was loaded from, if any

	Site         *models.Site    // nil if the file leaves the site to be worked out from measurements
	Measurements []ingest.Source // with paths that open from the current folder
	BusyPeriod   calibrate.BusyPeriod
	Question     planner.Question

	// Ensemble is Site with the uncertainty that the file was saved with, if any. It is nil if Site is.
	Ensemble *models.Ensemble

	Diagnostics models.Diagnostics // of the calibration that the file was saved from
	Warnings    []string           // a line for each of Diagnostics that is more than a note
}

const (
	maxFileSize  = 4 << 20
	maxModelSize = 64 << 20 // a JMT model also stores its solutions
)

// Load reads a site file: YAML, TOML, JSON, or a JMT model. An error starts
// with the file and, where one is at fault, the line.
func Load(path string) (*Config, error) {
	config, err := load(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	config.File = path
	return config, nil
}

// Gather takes files as the command does: it loads the site file among them,
// if there is one, and adds the others to its measurements.
func Gather(paths ...string) (_ *Config, err error) {
	config := &Config{}
	var sources []ingest.Source
	for _, path := range paths {
		switch {
		case !IsSiteFile(path), len(paths) > 1 && isOtherConfig(path):
			sources = append(sources, ingest.Source{Path: path})
		case config.File != "":
			return nil, fmt.Errorf("%s and %s are both site files; give one", config.File, path)
		default:
			if config, err = Load(path); err != nil {
				return nil, err
			}
		}
	}
	config.Measurements = append(config.Measurements, sources...)
	return config, nil
}

// inFile puts the file, and the line if err has one, before an error that is not nil.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	if at, ok := errors.AsType[*outline.Error](err); ok && at.Line > 0 {
		return fmt.Errorf("%s:%d: %w", path, at.Line, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func load(path string) (*Config, error) {
	format, limit := siteFormat(path), int64(maxFileSize)
	if format == "jmva" {
		limit = maxModelSize
	}
	text, err := readText(path, limit)
	if err != nil {
		return nil, err
	}
	if format == "jmva" {
		site, err := jmva.Read(text)
		return &Config{Site: site, Ensemble: &models.Ensemble{Site: site}}, err
	}
	if format == "" {
		format = "yaml"
	}
	file, err := decode(text, format)
	if err != nil {
		return nil, err
	}
	return build(file, filepath.Dir(path))
}

// IsSiteFile tells a site file from a file of measurements, by its extension
// or else by how it starts.
func IsSiteFile(path string) bool { return siteFormat(path) != "" }

var (
	jmvaStart   = regexp.MustCompile(`<model[\s>]`)
	jsonStart   = regexp.MustCompile(`(?is)^\s*\{\s*(?:"[^"]*"\s*:\s*(?:"[^"]*"|[\d.]+)\s*,?\s*)*"(?:resources|workloads|measurements|search|balance|targets|scenarios|calibrated)"`)
	jsonKeys    = regexp.MustCompile(`(?is)^(?:\s*(?://|\x60)[^\n]*\n)*\s*\{.*"workloads"\s*:\s*\[`)
	tomlStart   = regexp.MustCompile(`(?mi)^\[\[(?:resources|workloads)\]\]`)
	siteKey     = regexp.MustCompile(`(?mi)^[\[{"']*(?:resources|workloads|measurements|search|balance|targets|objective|confidence|calibrated)\b`)
	otherKey    = regexp.MustCompile(`(?m)^(?:- )?\[?[\w.-]+(?:\]|:| =)`)
	manifestKey = regexp.MustCompile(`(?m)^apiVersion:`)
	yamlStart   = regexp.MustCompile(`(?mi)^(?:resources|workloads|measurements):`)
)

// isOtherConfig reports whether a file of YAML or TOML is another program's, as FOLDER/* may hold.
func isOtherConfig(path string) bool {
	if format := siteFormat(path); format != "yaml" && format != "toml" {
		return false
	}
	text, err := readText(path, maxFileSize)
	return err == nil && (manifestKey.MatchString(text) || otherKey.MatchString(text) && !siteKey.MatchString(text))
}

// siteFormat is "" for what does not look like a site file.
func siteFormat(path string) string {
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".yaml", ".yml":
		return "yaml"
	case ".toml", ".jmva":
		return extension[1:]
	}
	const headSize = 16 << 10
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "" // a pipe can be read only once
	}
	data, err := readHead(path, headSize)
	switch head := toText(data); {
	case err != nil:
		return ""
	case strings.HasPrefix(strings.TrimSpace(head), "<") && jmvaStart.MatchString(head):
		return "jmva"
	case jsonStart.MatchString(head), jsonKeys.MatchString(head):
		return "json"
	case tomlStart.MatchString(head):
		return "toml"
	case yamlStart.MatchString(head):
		return "yaml"
	}
	return ""
}

func readText(path string, limit int64) (string, error) {
	data, err := readHead(path, limit+1)
	if opening, ok := errors.AsType[*fs.PathError](err); ok {
		return "", opening.Err // the caller names the file
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("the file is larger than the limit of %d MB", limit>>20)
	}
	return toText(data), err
}

func readHead(path string, size int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	return io.ReadAll(io.LimitReader(file, size))
}

// toText undoes what editors do to a file: byte-order marks, UTF-16, the
// Western code page, other line ends, and no-break spaces.
func toText(data []byte) string {
	var fallback transform.Transformer = transform.Nop
	switch {
	case len(data) > 1 && data[0] != 0 && data[1] == 0:
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(data) > 1 && data[0] == 0 && data[1] != 0:
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case !utf8.Valid(data):
		fallback = charmap.Windows1252.NewDecoder()
	}
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(fallback), data); err == nil {
		data = decoded
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(string(data))
}
