package ingest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom/headroom/ingest/internal/groups"
	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// A place is a row of a frame.
type place struct {
	frame *frame
	row   int
}

// chooseGroup keeps the runs of one system, if the frames hold those of several: the
// group that a source names, or else the first. It lists the files of which nothing is left.
func chooseGroup(frames []*frame, sources []Source) (kept []*frame, dropped []string, ds models.Diagnostics, _ error) {
	var choices []string
	for _, source := range sources {
		if source.Group != "" {
			choices = union(choices, strings.ToLower(source.Group))
		}
	}
	if len(choices) > 1 {
		return nil, nil, nil, fmt.Errorf("the measurements name the groups %s; name one", list(choices))
	}
	choice := cmp.Or(choices...)
	runs, places := runsOf(frames)
	groups.TakePacedRates(runs)
	found := groups.Find(runs)
	if choice == groups.All || choice == "" && len(found) == 0 {
		return frames, nil, nil, nil
	}
	chosen, err := pick(found, choice)
	if err != nil {
		return nil, nil, nil, err
	}
	switch {
	case choice != "":
		ds = append(ds, models.Notef("grouped-runs", "used the %d runs of the group %s, of %d in all", len(chosen.Runs), chosen.Name, len(runs)))
	case len(found) > 1:
		ds = append(ds, models.Seriousf("mixed-runs", "the runs are of %d different systems or tests, and only those of %s are used: %s; "+
			"choose with --group NAME, or pool them with --group %s", len(found), chosen.Name, describeGroups(found, places), groups.All))
	}
	if hasRivals(chosen, runs) {
		ds = append(ds, models.Notef("grouped-runs", "took the runs called %s for one test, as their results do not clearly differ; --group NAME takes some alone",
			list(groups.Names(chosen.Members))))
	}
	if len(chosen.Runs) == len(runs) {
		return frames, nil, ds, nil
	}
	others := map[place]bool{}
	for _, p := range places {
		others[p] = true
	}
	for _, i := range chosen.Runs {
		delete(others, places[i])
	}
	kept, dropped = without(frames, others)
	return kept, dropped, ds, nil
}

// hasRivals reports whether two of a group's members were run at the same settings over
// several loads, or at the same load. Otherwise their names only tell the runs apart.
func hasRivals(g groups.Group, runs []groups.Run) bool {
	for i, a := range g.Members {
		for _, b := range g.Members[:i] {
			if x, y := runs[a.Runs[0]], runs[b.Runs[0]]; x.Settings == y.Settings && x.Units == y.Units && (a.Loads+b.Loads > 2 || x.Load == y.Load) {
				return true
			}
		}
	}
	return false
}

// pick finds a group, or one of the proposals in it, by name. It takes "" for the first.
func pick(found []groups.Group, choice string) (groups.Group, error) {
	all := slices.Clone(found)
	for _, g := range found {
		all = append(all, g.Members...)
	}
	if at := slices.IndexFunc(all, func(g groups.Group) bool { return choice == "" || g.Name == choice }); at >= 0 {
		return all[at], nil
	}
	return groups.Group{}, models.UnknownWord("group", choice, union(nil, append(groups.Names(all), groups.All)...))
}

func describeGroups(found []groups.Group, places []place) string {
	const most = 12 // by judgement
	var texts []string
	for _, g := range found[:min(len(found), most)] {
		text := fmt.Sprintf("%s (%d runs", g.Name, len(g.Runs))
		if len(g.Runs) == 1 {
			text = g.Name + " (1 run"
		}
		first := places[g.Runs[0]]
		if named := first.frame.ownName.tokens(); len(union(named, tokens(g.Name)...)) > len(named) {
			text += " such as " + first.frame.rows[first.row].Origin
		}
		if g.Peak > 0 {
			text += ", up to " + models.Throughput.Format(g.Peak)
		}
		texts = append(texts, text+")")
	}
	if len(found) > most {
		texts = append(texts, fmt.Sprintf("and %d more", len(found)-most))
	}
	return strings.Join(texts, ", ")
}

// without takes rows out of frames, and lists the files of which nothing is left.
func without(frames []*frame, rows map[place]bool) (kept []*frame, dropped []string) {
	for _, f := range frames {
		g := *f
		g.rows = nil
		for i, row := range f.rows {
			if !rows[place{f, i}] {
				g.rows = append(g.rows, row)
			}
		}
		if len(g.rows) == 0 && len(f.rows) > 0 {
			dropped = append(append(dropped, f.file.Name), f.recordings...)
		} else {
			kept = append(kept, &g)
		}
	}
	return kept, dropped
}

// runsOf lists the rows that are points of a curve: those of one workload at a stated load.
func runsOf(frames []*frame) (runs []groups.Run, places []place) {
	private := map[string]int{}    // which are known by their numbers
	split := map[string][]string{} // a long table repeats its texts
	wordsOf := func(text string) []string {
		if _, ok := split[text]; !ok {
			split[text] = tokens(plainName(text))
		}
		return split[text]
	}
	labelOf := func(label record.Label) groups.Label {
		name := strings.Join(wordsOf(label.Name), "-")
		if !label.Private {
			return groups.Label{Name: name, Tokens: wordsOf(label.Text)}
		}
		private[label.Text] = cmp.Or(private[label.Text], len(private)+1)
		return groups.Label{Name: name, Tokens: []string{name + strconv.Itoa(private[label.Text])}}
	}
	for _, f := range frames {
		ofFile := groups.Label{Tokens: f.ownName.tokens()}
		runs, places = slices.Grow(runs, len(f.rows)), slices.Grow(places, len(f.rows))
		texts, labels := []record.Label(nil), []groups.Label{ofFile} // of the run before
		for i := range f.rows {
			run, ok := runAt(f, &f.rows[i])
			if !ok {
				continue
			}
			if own := f.labels[f.rows[i].Origin]; !slices.Equal(own, texts) {
				texts, labels = own, []groups.Label{ofFile}
				for _, text := range texts {
					labels = append(labels, labelOf(text))
				}
			}
			run.Labels = labels
			runs, places = append(runs, run), append(places, place{f, i})
		}
	}
	return runs, places
}

func runAt(f *frame, row *Observation) (run groups.Run, ok bool) {
	run.Throughput, run.Response = math.NaN(), math.NaN()
	settings := row.Settings
	var owners, facts []string
	for column, a := range f.columns {
		switch x := value(row, column); {
		case !(x > 0):
		case isLoadSetting(a):
			settings = overlay(settings, []models.Setting{a.Set(math.Round(100*x) / 100)})
		case a.Field == models.Count:
			run.Units = x
		case a.Field == models.Throughput:
			run.Throughput, owners = x, union(owners, a.Owner)
		case a.Field == models.Response, (a.Field == models.P50 || a.Field == models.P95) && f.column(a.Owner, models.Response) < 0 && math.IsNaN(run.Response):
			run.Response, owners = x, union(owners, a.Owner)
		}
	}
	for _, s := range settings {
		if isLoadSetting(s.Address) && run.Load == 0 && s.Operation == models.Assign {
			run.Load, run.IsClosed, facts = s.Value.Number, s.Address.Field != models.Rate, append(facts, s.Address.String())
		} else {
			facts = append(facts, s.String())
		}
	}
	if !run.IsClosed {
		run.Load = groups.Rounded(run.Load)
	}
	slices.Sort(facts)
	run.Settings = strings.Join(append(facts, owners...), " ")
	return run, run.Load > 0 && len(owners) == 1
}

func originsOf(ds models.Diagnostics) (origins []string) {
	for _, d := range ds {
		origins = append(origins, d.Origins...)
	}
	return origins
}

// about drops what the diagnostics say of files that are not used.
func about(ds models.Diagnostics, dropped []string) (kept models.Diagnostics) {
	for _, d := range ds {
		before := len(d.Origins)
		d.Origins = slices.DeleteFunc(slices.Clone(d.Origins), func(origin string) bool { return slices.Contains(dropped, fileOf(origin)) })
		if before == 0 || len(d.Origins) > 0 {
			kept = append(kept, d)
		}
	}
	return kept
}

// fileOf is an origin without its line.
func fileOf(origin string) string {
	if name, ok := strings.CutSuffix(strings.TrimRight(origin, "0123456789"), ":"); ok {
		return name
	}
	return origin
}
