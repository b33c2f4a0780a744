package groups

import (
	"slices"
	"strings"
)

// mostProposals bounds the work, by judgement. A label that makes more names single runs.
const mostProposals = 500

// A factor is one way in which runs may differ: the words of a label, or the number after one of them.
type factor struct {
	values   map[int]string // by run
	isWords  bool
	isOfName bool
}

// factorsOf leaves out the labels that all runs share, which tell nothing apart.
func factorsOf(runs []Run) (factors []*factor) {
	common := commonLabels(runs)
	byKey := map[string]*factor{}
	put := func(run int, label Label, after, value string, isWords bool) {
		key := label.Name + "\x00" + after
		if byKey[key] == nil {
			byKey[key] = &factor{values: map[int]string{}, isWords: isWords, isOfName: label.Name == ""}
			factors = append(factors, byKey[key])
		}
		byKey[key].values[run] = strings.TrimSpace(byKey[key].values[run] + " " + value)
	}
	for i, run := range runs {
		for _, label := range run.Labels {
			if isRepeat(label.Name) || slices.ContainsFunc(common, label.equals) {
				continue
			}
			word, place := label.Name, label.Name
			for _, token := range label.Tokens {
				if token[0] > '9' {
					word, place = token, token
					put(i, label, "", token, true)
				} else {
					place += "#"
					put(i, label, place, word+token, false)
				}
			}
		}
	}
	return factors
}

func commonLabels(runs []Run) (common []Label) {
	for i, run := range runs {
		if i == 0 {
			common = slices.Clone(run.Labels)
		}
		common = slices.DeleteFunc(common, func(l Label) bool { return !slices.ContainsFunc(run.Labels, l.equals) })
	}
	return common
}

func (l Label) equals(other Label) bool {
	return l.Name == other.Name && slices.Equal(l.Tokens, other.Tokens)
}

func isRepeat(column string) bool {
	return slices.Contains([]string{"run", "rep", "repeat", "repetition", "round", "iter", "iteration", "trial", "attempt", "seed"}, column)
}

// isSetting reports whether a factor was chosen, and is no result or serial number. Its values then
// recur at several loads, and in a column they also meet at one load, as in a grid. Words always count,
// and so do numbers if there is but one load.
func (f *factor) isSetting(runs []Run) bool {
	const most, few = 0.8, 20 // a share of the runs, and a number of them that are no intervals; by judgement
	loads, all := map[string]map[float64]bool{}, map[float64]string{}
	isCrossed := false
	for i, run := range runs {
		value := f.values[i]
		if loads[value] == nil {
			loads[value] = map[float64]bool{}
		}
		other, seen := all[run.Load]
		loads[value][run.Load], all[run.Load], isCrossed = true, value, isCrossed || seen && other != value
	}
	if f.isWords || len(all) == 1 && (f.isOfName || len(runs) <= few) {
		return true
	}
	recurring := 0
	for i := range runs {
		if len(loads[f.values[i]]) > 1 {
			recurring++
		}
	}
	return (isCrossed || f.isOfName) && float64(recurring) >= most*float64(len(runs))
}

// propose puts together the runs that agree in every setting.
func propose(runs []Run) []Group {
	keys := make([]string, len(runs))
	for _, f := range factorsOf(runs) {
		if !f.isSetting(runs) {
			continue
		}
		finer, distinct := make([]string, len(runs)), map[string]bool{}
		for i := range runs {
			finer[i] = keys[i] + " " + f.values[i]
			distinct[finer[i]] = true
		}
		if len(distinct) <= mostProposals {
			keys = finer
		}
	}
	var proposals []Group
	index := map[string]int{}
	for i, key := range keys {
		if _, ok := index[key]; !ok {
			index[key], proposals = len(proposals), append(proposals, Group{terms: strings.Fields(key)})
		}
		proposals[index[key]].Runs = append(proposals[index[key]].Runs, i)
	}
	for i := range proposals {
		proposals[i].sumUp(runs)
	}
	return proposals
}
