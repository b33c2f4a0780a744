package table

import (
	"math"
	"slices"

	"github.com/headroom/headroom/ingest/internal/record"
	"github.com/headroom/headroom/models"
)

// lawTolerance is how far throughput × response may be from users who never pause, as a share, by judgement.
const lawTolerance = 0.15

// A term is a column, read on trial as the users, the throughput or the response of Little's law.
type term struct {
	*column
	trial   column
	isGuess bool // neither its words nor its unit give it that meaning
}

// chooseByLittlesLaw looks for three columns with users = throughput × response. They settle
// which of two columns of one meaning is read, and what a column means whose name is not known.
func (s *section) chooseByLittlesLaw(all []*column) {
	if s.ofRequests || s.with(models.Jobs, models.Rate) != nil {
		return
	}
	throughputs, responses := s.terms(all, models.Throughput), s.terms(all, models.Response)
	for _, n := range s.terms(all, models.Users) {
		for _, x := range throughputs {
			for _, r := range responses {
				guesses := 3 - rankOf(n.isGuess) - rankOf(x.isGuess) - rankOf(r.isGuess)
				if guesses <= 1 && n.column != x.column && n.column != r.column && x.column != r.column && obeyLittlesLaw(&n.trial, &x.trial, &r.trial) {
					s.adopt(n, x, r)
					return
				}
			}
		}
	}
}

// terms lists the columns that may hold a field, from the likeliest: those that are named so, or else the unknown ones.
func (s *section) terms(all []*column, f models.Field) (terms []term) {
	const mostTerms, mostRows = 20, 100 // by judgement; they bound the work
	candidates := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return c.address.Field != f })
	slices.SortStableFunc(candidates, func(a, b *column) int { return a.rank - b.rank })
	switch {
	case len(candidates) == 0:
		candidates = slices.DeleteFunc(slices.Clone(all), func(c *column) bool { return !c.mayBe(f) })
		if median := s.with(models.P50); median != nil && f == models.Response {
			candidates = append(candidates, median)
		}
	case candidates[0].rank <= nativeRank, candidates[0].kind == measureColumn && candidates[0].senses&ofSuccess != 0:
		candidates = candidates[:1] // the law holds for all requests, but only successes are throughput
	}
	body := s.body[:min(len(s.body), mostRows)]
	for _, c := range candidates[:min(len(candidates), mostTerms)] {
		t := term{column: c, trial: *c}
		if c.kind == unknownColumn {
			t.trial.kind, t.trial.address, t.isGuess = kindOf(f), models.Address{Field: f}, c.unit == ""
		}
		if c.kind != countColumn && c.address.Owner == "" && t.trial.readNumbers(body, 0, s.separator, &record.File{}) == nil {
			terms = append(terms, t)
		}
	}
	return terms
}

// mayBe reports whether the column's meaning is open, and nothing in its name speaks against a field.
func (c *column) mayBe(f models.Field) bool {
	may := ofMean
	switch f {
	case models.Users:
		may = ofUsers | ofThreads
	case models.Throughput:
		may |= ofPerSecond | ofRate | ofRequests | ofTotal
	case models.Response:
		may |= ofResponse | ofTime | ofLength | ofTimeUnit | ofRequests
	}
	return c.kind == unknownColumn && c.name != "" && c.senses&^may == 0
}

// obeyLittlesLaw reports whether most rows do, at several loads. Times without a unit may have any.
func obeyLittlesLaw(users, throughput, response *column) bool {
	const fewestLoads = 3 // by judgement: fewer could agree by chance
	for _, unit := range [...]float64{1, 1e-3, 1e-6, 1e-9} {
		loads, obeying := map[float64]bool{}, 0
		for i, n := range users.values {
			if math.Abs(throughput.values[i]*response.values[i]*unit/n-1) <= lawTolerance {
				loads[n], obeying = true, obeying+1
			}
		}
		if holds := len(loads) >= fewestLoads && 2*obeying > len(users.values); holds || response.hasUnit {
			return holds
		}
	}
	return false
}

func (s *section) adopt(terms ...term) {
	for _, t := range terms {
		if t.isSure = true; t.kind == unknownColumn {
			t.kind, t.address, t.rank = t.trial.kind, t.trial.address, guessedRank
			s.columns = append(s.columns, t.column)
			s.out.Report(models.Warnf("guessed-column", "read %s as %s, since Little's law then holds; add --column %q to say so",
				t.name, t.address, t.name+"="+t.address.String()).At(t.address))
		}
	}
}
