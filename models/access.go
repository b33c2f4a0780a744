package models

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// This file ties each field of the vocabulary to its place in a Resource or Workload.

func (r *Resource) strategy() Strategy { return cmp.Or(r.Strategy, Switch) }

// plainField points at a field that needs no default and affects no other.
func (r *Resource) plainField(f Field) *float64 {
	switch f {
	case Contention:
		return &r.Contention
	case Crowding:
		return &r.Crowding
	case Thrashing:
		return &r.Thrashing
	case SwitchCost:
		return &r.SwitchCost
	case CostFixed:
		return &r.Price.Fixed
	case CostPerUnit:
		return &r.Price.PerUnit
	case CostPerSpeed:
		return &r.Price.PerSpeed
	}
	return nil
}

func (r *Resource) number(f Field) float64 {
	switch f {
	case Count:
		return float64(r.Units())
	case Speed:
		return r.UnitSpeed()
	case TotalSpeed:
		return r.UnitSpeed() * float64(r.Units())
	case Eta:
		return orOne(r.Eta)
	case Background:
		return valueOr(r.Background, 0)
	}
	return valueOr(r.plainField(f), 0)
}

func (r *Resource) set(f Field, v Value) {
	switch f {
	case Count:
		r.Count = int(v.Number)
	case Speed:
		r.Speed, r.TotalSpeed = v.Number, 0
	case TotalSpeed:
		r.Speed, r.TotalSpeed = 0, v.Number
	case Eta:
		r.Eta = v.Number
	case Background:
		r.Background = new(v.Number)
	case Pooled:
		r.Unpooled = v.Word == "false"
	case LockStrategy:
		r.Strategy = Strategy(v.Word)
	default:
		*r.plainField(f) = v.Number
	}
}

func (w *Workload) number(a Address) float64 {
	switch a.Field {
	case Rate:
		return w.Rate
	case Users:
		return w.Users
	case Think:
		return w.Think
	case Jobs:
		return w.Jobs
	case MaxMPL:
		return float64(w.MaxMPL)
	case Demands:
		return w.Demands[a.At]
	case Visits:
		return orOne(w.Visits[a.At])
	case Service:
		return w.Service[a.At]
	case Variability:
		return valueOr(w.Variability, 1)
	case CostPerMPL:
		return w.PricePerMPL
	}
	return 0
}

// set makes the workload of the class that a rate, users or jobs implies, so
// that a system tested with users can be asked about a rate.
func (w *Workload) set(a Address, x float64) {
	switch a.Field {
	case Rate:
		w.Class, w.Rate = Transaction, x
	case Users:
		w.Class, w.Users = Timesharing, x
	case Jobs:
		w.Class, w.Jobs = Batch, x
	case Think:
		w.Think = x
	case MaxMPL:
		w.MaxMPL = int(x)
	case Demands:
		w.Demands = withEntry(w.Demands, a.At, x)
	case Visits:
		w.Visits = withEntry(w.Visits, a.At, x)
	case Service:
		w.Service = withEntry(w.Service, a.At, x)
	case Variability:
		w.Variability = new(x)
	case CostPerMPL:
		w.PricePerMPL = x
	}
}

func withEntry(m map[string]float64, key string, x float64) map[string]float64 {
	changed := make(map[string]float64, len(m)+1)
	maps.Copy(changed, m)
	changed[key] = x
	return changed
}

// set gives the resolved address a value, which makes it known.
func (s *Site) set(a Address, v Value) error {
	if a.Field == Machine {
		return errors.New("only a plan's catalogue can choose a machine")
	}
	if !a.Field.IsSetting() {
		return errors.New("is a measure, so it cannot be set")
	}
	if err := errors.Join(s.checkApplies(a), a.Field.checkValue(v)); err != nil {
		return err
	}
	if r := s.Resource(a.Owner); r != nil {
		r.set(a.Field, v)
	} else {
		w := s.Workload(a.Owner)
		if a.Field == Demands {
			s.Unknown = append(s.Unknown, s.unstatedDemands(w)...)
		}
		w.set(a, v.Number)
	}
	s.Unknown = slices.DeleteFunc(s.Unknown, func(u Address) bool { return u == a })
	return nil
}

// checkApplies refuses a resolved address that would have no effect on its owner.
func (s *Site) checkApplies(a Address) error {
	switch a.Field {
	case LockStrategy, SwitchCost:
		if s.Resource(a.Owner).Kind != Lock {
			return errors.New("applies to locks only")
		}
	case Think:
		if s.Workload(a.Owner).Class != Timesharing {
			return errors.New("applies only to a workload with users")
		}
	case Demands, Visits:
		if s.Workload(a.Owner).Routing != nil {
			return errors.New("follows from service and routing; change the service time instead")
		}
	case Service:
		if s.Workload(a.Owner).Routing == nil {
			return errors.New("applies only to a workload with routing; use demands instead")
		}
	}
	return nil
}

// Limits on the size of a site, well above real use.
const (
	maxUnits      = 1_000_000
	maxPopulation = 10_000_000
	maxMagnitude  = 1e15
)

func (f Field) checkValue(v Value) error {
	if words := f.words(); words != nil {
		if !slices.Contains(words, v.Word) {
			return UnknownWord("value", v.Word, words)
		}
		return nil
	}
	return f.Check(v.Number)
}

// Check refuses a number outside the range of the setting f.
func (f Field) Check(x float64) error {
	most, mayBeZero := maxMagnitude, true
	switch f {
	case Count, MaxMPL:
		if x < 1 || x != math.Trunc(x) {
			return fmt.Errorf("must be a whole number of at least 1, not %g", x)
		}
		most = maxUnits
	case Users, Jobs:
		most = maxPopulation
	case Speed, TotalSpeed, Visits:
		mayBeZero = false
	case Eta:
		most, mayBeZero = 1, false
	case Variability:
		most = 100
	}
	switch {
	case math.IsNaN(x):
		return errors.New("is not a number")
	case x < 0:
		return fmt.Errorf("must not be negative, but is %g", x)
	case x == 0 && !mayBeZero:
		return errors.New("must be positive, not 0")
	case x > most:
		return fmt.Errorf("can be at most %s, not %g", formatDigits(most), x)
	}
	return nil
}
