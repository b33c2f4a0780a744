// Package jmva reads the models of JMVA, the analytic solver of the Java Modelling Tools.
package jmva

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/models"
)

// A model leaves out the stored solutions, which can be stale, and any what-if.
type model struct {
	Classes struct {
		All []class `xml:",any"`
	} `xml:"parameters>classes"`
	Stations struct {
		All []station `xml:",any"`
	} `xml:"parameters>stations"`
}

type class struct {
	XMLName    xml.Name
	Name       string `xml:"name,attr"`
	Population string `xml:"population,attr"`
	Rate       string `xml:"rate,attr"`
}

type station struct {
	XMLName xml.Name
	Name    string `xml:"name,attr"`
	Servers string `xml:"servers,attr"`
	Times   struct {
		All []perClass `xml:",any"`
	} `xml:"servicetimes"`
	Visits []perClass `xml:"visits>visit"`
}

type perClass struct {
	Class string `xml:"customerclass,attr"`
	Text  string `xml:",chardata"`
}

// Read turns a model into a site. Its times are taken as seconds.
func Read(text string) (*models.Site, error) {
	var m model
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := decoder.Decode(&m); errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty, or is no XML")
	} else if err != nil {
		return nil, err
	}
	site := &models.Site{}
	for _, c := range m.Classes.All {
		w, err := c.workload()
		if err != nil {
			return nil, fmt.Errorf("class %q: %w", c.Name, err)
		}
		site.Workloads = append(site.Workloads, w)
	}
	for i := range m.Stations.All {
		s := &m.Stations.All[i]
		if s.XMLName.Local == "priostation" {
			return nil, fmt.Errorf("station %q: priorities are not modelled; make it an ordinary queue", s.Name)
		}
		if err := s.addTo(site); err != nil {
			return nil, fmt.Errorf("station %q: %w", s.Name, err)
		}
	}
	return site, site.Validate()
}

// workload makes a closed class batch: its think time is a delay station, and
// so is part of the response, as it is in JMVA.
func (c class) workload() (w models.Workload, err error) {
	w = models.Workload{Name: c.Name, Demands: map[string]float64{}, Visits: map[string]float64{}}
	switch c.XMLName.Local {
	case "closedclass":
		w.Class = models.Batch
		w.Jobs, err = number(c.Population)
	case "openclass":
		w.Class = models.Transaction
		w.Rate, err = number(c.Rate)
	default:
		err = models.UnknownWord("element", c.XMLName.Local, []string{"closedclass", "openclass"})
	}
	return w, err
}

func (s *station) addTo(site *models.Site) error {
	r := models.Resource{Name: s.Name, Kind: models.Processor}
	switch s.XMLName.Local {
	case "delaystation":
		r.Kind = models.Delay
	case "listation", "ldstation":
		if s.Servers != "" {
			servers, err := models.Count.ParseNumber(s.Servers)
			if err = errors.Join(err, models.Count.Check(max(servers, 1))); err != nil {
				return fmt.Errorf("servers: %w", err)
			}
			r.Count = int(servers)
		}
	default:
		return models.UnknownWord("element", s.XMLName.Local, []string{"listation", "delaystation", "ldstation"})
	}
	for _, entry := range s.Times.All {
		w := site.Workload(entry.Class)
		if w == nil {
			return fmt.Errorf("it has a service time for %q, which is no class", entry.Class)
		}
		if err := s.addDemand(&r, w, entry.Text); err != nil {
			return fmt.Errorf("class %q: %w", w.Name, err)
		}
	}
	if len(r.Rates) == 1 {
		r.Rates = nil
	}
	site.Resources = append(site.Resources, r)
	return nil
}

func (s *station) addDemand(r *models.Resource, w *models.Workload, timeList string) (err error) {
	visits := 1.0
	if i := slices.IndexFunc(s.Visits, func(v perClass) bool { return v.Class == w.Name }); i >= 0 {
		if visits, err = number(s.Visits[i].Text); err != nil {
			return err
		}
	}
	var times []float64
	for text := range strings.SplitSeq(strings.Trim(timeList, "; \t\n"), ";") {
		time, err := number(text)
		if err != nil {
			return err
		}
		times = append(times, time)
	}
	if visits == 0 || slices.Max(times) == 0 {
		return nil
	}
	w.Demands[r.Name], w.Visits[r.Name] = visits*times[0], visits
	return setRates(r, times)
}

// setRates turns service times for 1, 2, … customers into working rates, which
// all classes must share for the network to have product form.
func setRates(r *models.Resource, times []float64) error {
	if slices.Min(times) == 0 {
		return errors.New("a load-dependent service time is 0; give every population a time")
	}
	rates := make([]float64, len(times))
	for n, time := range times {
		rates[n] = times[0] / time
	}
	const rounding = 1e-3
	for n := range min(len(rates), len(r.Rates)) {
		if math.Abs(rates[n]/r.Rates[n]-1) > rounding {
			return errors.New("its service times depend on the load in another way than an earlier class's; they must keep one proportion")
		}
	}
	if len(rates) > len(r.Rates) {
		r.Rates = rates
	}
	return nil
}

func number(text string) (float64, error) {
	text = strings.TrimSpace(text)
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case strings.HasPrefix(text, "$"):
		return 0, fmt.Errorf("%s is a variable; put a number in its place", text)
	case err != nil || !(x >= 0) || math.IsInf(x, 0):
		return 0, fmt.Errorf("%q is not a number of at least 0", text)
	}
	return x, nil
}
