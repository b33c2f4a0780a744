package models

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A Value is a number or, for fields such as strategy, a word.
type Value struct {
	Number float64
	Word   string // "" for a number
}

// ParseValue reads a value of the field.
func (f Field) ParseValue(text string) (Value, error) {
	if f.spec().dimension != word {
		x, err := f.ParseNumber(text)
		return Value{Number: x}, err
	}
	text = strings.TrimSpace(text)
	if f == Machine {
		return Value{Word: text}, nil
	}
	chosen, words := strings.ToLower(text), f.spec().words
	switch {
	case slices.Contains(words, chosen):
	case chosen == "yes" && slices.Contains(words, "true"):
		chosen = "true"
	case chosen == "no" && slices.Contains(words, "false"):
		chosen = "false"
	default:
		return Value{}, UnknownWord("value for "+string(f), text, words)
	}
	return Value{Word: chosen}, nil
}

// FormatValue writes a value of the field for people. Unlike [Field.Format],
// it keeps every digit of a number that has at most six.
func (f Field) FormatValue(v Value) string {
	if v.Word != "" {
		return v.Word
	}
	return f.format(v.Number, asTyped)
}

// An Operation says how a setting's value meets the one that is there.
type Operation uint8

// The operations of a [Setting].
const (
	Assign   Operation = iota // 4
	Multiply                  // x3
	Add                       // plus 2, minus 1
)

// A Setting gives an address a value, or changes the value that it has.
type Setting struct {
	Address   Address
	Value     Value
	Operation Operation
}

// Set is the setting that assigns a number to a.
func (a Address) Set(x float64) Setting { return Setting{Address: a, Value: Value{Number: x}} }

// ParseSetting reads an address and a value such as 4, 20ms, wait, x3, plus 2 or minus 1.
func ParseSetting(address, value string) (Setting, error) {
	a, err := parseSettingAddress(address)
	if err != nil {
		return Setting{}, err
	}
	s := Setting{Address: a}
	if s.Operation, s.Value, err = parseOperation(a.Field, strings.TrimSpace(value)); err != nil {
		return Setting{}, fmt.Errorf("%s: %w", a, err)
	}
	return s, nil
}

func parseSettingAddress(text string) (Address, error) {
	a, err := ParseAddress(text)
	if err == nil && !a.Field.IsSetting() {
		err = fmt.Errorf("%s is a measure, so it cannot be set", a)
	}
	return a, err
}

func parseOperation(f Field, text string) (Operation, Value, error) {
	if f.spec().dimension != word {
		lower := strings.ToLower(text)
		if factor, ok := cutFactor(lower); ok {
			x, err := parseFactor(factor)
			return Multiply, Value{Number: x}, err
		}
		if amount, ok := strings.CutPrefix(lower, "plus"); ok {
			x, err := f.ParseNumber(amount)
			return Add, Value{Number: x}, err
		}
		if amount, ok := strings.CutPrefix(lower, "minus"); ok {
			x, err := f.ParseNumber(amount)
			return Add, Value{Number: -x}, err
		}
	}
	v, err := f.ParseValue(text)
	return Assign, v, err
}

// cutFactor takes the mark of multiplication off x3, ×3 or 3x.
func cutFactor(text string) (string, bool) {
	factor := strings.Trim(text, "xX×")
	return factor, factor != text
}

func parseFactor(text string) (float64, error) {
	x, err := parseDigits(strings.TrimSpace(text))
	if err != nil || x < 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%q is not a factor; write one such as x1.5", shorten(text))
	}
	return x, nil
}

// String writes the setting for people, as in web.rate=x3.
func (s Setting) String() string {
	f, x := s.Address.Field, s.Value.Number
	switch {
	case s.Operation == Multiply:
		return s.Address.String() + "=x" + formatDigits(significant(x))
	case s.Operation == Add && x < 0:
		return s.Address.String() + "=minus " + f.Format(-x)
	case s.Operation == Add:
		return s.Address.String() + "=plus " + f.Format(x)
	}
	return s.Address.String() + "=" + f.FormatValue(s.Value)
}

// With returns the site with the settings applied in order. It leaves s as it
// is, but shares its maps: [Site.Clone] the result before writing to those.
// The values are checked when the site is solved or validated.
func (s *Site) With(settings ...Setting) (*Site, error) {
	changed := s.shallowCopy()
	var early []Address // do not apply yet, but may in the end, as think before users
	for _, setting := range settings {
		a, err := changed.Resolve(setting.Address)
		if err != nil {
			return nil, err
		}
		v, err := changed.outcome(a, setting)
		if err == nil {
			err = changed.set(a, v)
		}
		if err != nil {
			return nil, &FieldError{a, err}
		}
		if changed.checkApplies(a) != nil {
			early = append(early, a)
		}
	}
	for _, a := range early {
		if err := changed.checkApplies(a); err != nil {
			return nil, &FieldError{a, err}
		}
	}
	changed.keepRequestRatios(s, settings)
	return changed, nil
}

// outcome is the value that a will have after the setting.
func (s *Site) outcome(a Address, setting Setting) (Value, error) {
	if setting.Operation == Assign {
		return setting.Value, nil
	}
	if slices.Contains(s.Unknowns(), a) {
		return Value{}, errors.New("has no value to change until it is calibrated")
	}
	x := s.Value(a).Number
	if x == 0 && a.Field.Check(0) != nil {
		return Value{}, errors.New("there is no limit to change; give a number")
	}
	if setting.Operation == Add {
		return Value{Number: x + setting.Value.Number}, nil
	}
	x *= setting.Value.Number
	if a.Field.spec().dimension == whole {
		x = math.Floor(x + 1e-9) // half of three units is no more than one
	}
	return Value{Number: x}, nil
}

// Value is the present value of a resolved setting, with its default applied.
// A max_mpl of 0 means that there is no limit.
func (s *Site) Value(a Address) Value {
	spec := a.Field.spec()
	var v Value
	switch r, w := s.find(a.Owner, spec.of); {
	case spec.role != settingRole:
	case r != nil:
		v, _ = r.get(spec)
	case w != nil:
		v, _ = w.get(spec, a.At)
	}
	return v
}

// Assigned lists the values that the site has at the settings' addresses, each
// address once and spelt out. It skips an address that the site lacks.
func (s *Site) Assigned(settings []Setting) []Setting {
	assigned := make([]Setting, 0, len(settings))
	for _, setting := range settings {
		a, err := s.Resolve(setting.Address)
		if err == nil && !slices.ContainsFunc(assigned, func(seen Setting) bool { return seen.Address == a }) {
			assigned = append(assigned, Setting{Address: a, Value: s.Value(a)})
		}
	}
	return assigned
}
