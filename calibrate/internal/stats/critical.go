package stats

import "gonum.org/v1/gonum/stat/distuv"

// Z90 is half the width of a normal variable's middle 90%, in standard deviations.
const Z90 = 1.645

// falseAlarms is the chance that noise alone fails any of a family of tests. By judgement:
// a check that runs at every release must seldom fail for nothing.
const falseAlarms = 0.02

// Critical is the normal score from which one of so many two-sided tests fails, by Bonferroni's correction.
func Critical(tests int) float64 {
	return distuv.UnitNormal.Quantile(1 - falseAlarms/2/float64(max(tests, 1)))
}
