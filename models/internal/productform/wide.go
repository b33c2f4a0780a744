package productform

import "math"

// A wide is the number fraction·2^(wideBits·scale) ≥ 0. Normalizing constants
// outgrow a float64 at a few hundred jobs.
type wide struct {
	fraction float64
	scale    int
}

const (
	wideBits = 256
	wideUnit = 0x1p256
)

// plus returns a + b, not yet normalized.
func (a wide) plus(b wide) wide {
	if a.fraction == 0 || b.fraction != 0 && b.scale > a.scale {
		a, b = b, a
	}
	switch a.scale - b.scale {
	case 0:
		a.fraction += b.fraction
	case 1:
		a.fraction += b.fraction / wideUnit
	case 2:
		a.fraction += b.fraction / wideUnit / wideUnit
	}
	return a
}

func (a wide) normalized() wide {
	for a.fraction > wideUnit/0x1p64 && a.fraction <= math.MaxFloat64 {
		a = wide{a.fraction / wideUnit, a.scale + 1}
	}
	for a.fraction < 0x1p64/wideUnit && a.fraction > 0 {
		a = wide{a.fraction * wideUnit, a.scale - 1}
	}
	return a
}

func (a wide) over(b wide) float64 {
	if a.scale == b.scale {
		return a.fraction / b.fraction
	}
	return math.Ldexp(a.fraction/b.fraction, wideBits*(a.scale-b.scale))
}
