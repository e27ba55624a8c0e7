package solve

import (
	"math"

	"github.com/descent/descent/data"
)

// Conditioning says what a fit allows to be done to its numeric columns without a
// change to its objective. It does not depend on the optimizer, and so neither do
// the encoding, the columns that count as collinear or any statistic.
type Conditioning struct {
	// Intercept says that there is one, which is not penalized and absorbs any centre.
	Intercept bool
	// Unpenalized says that the coefficients absorb any scale.
	Unpenalized bool
	// Exact says that no value may be rounded, as least squares can deliver every digit.
	Exact bool
}

// Apply returns the encoding of a numeric column that loses the fewest digits.
func (c Conditioning) Apply(f data.Feature) data.Feature {
	size := math.Abs(f.Mean)
	if c.Exact {
		_, exponent := math.Frexp(f.Scale * math.Sqrt2)
		f.Scale = math.Ldexp(1, exponent-1)
	}
	switch {
	case !c.Intercept:
	case c.Exact && size < 8*f.Deviation:
		f.Center = 0 // subtracting the mean would round the values far from it
	case size < f.Deviation/4:
		// Centring gains nothing. If a few extreme values made the mean, it would
		// also round away the digits of the others.
		f.Center = 0
	default:
		f.Center = f.Mean
	}
	return f
}

// FrameOf returns how a method sees a column that the user asked to be encoded in
// one way, and that is held in another. If asIs is set, as it is for a method whose
// rate has a meaning in those units alone, it sees the former. Otherwise a column
// that is far from zero or from unit size, which no gradient method could cope
// with, is put right as far as the objective allows.
func (c Conditioning) FrameOf(asked, held data.Feature, asIs bool) FrameColumn {
	const farFromZero, farFromUnit = 30, 100
	if deviation := asked.Deviation; !asIs && deviation > 0 {
		if c.Intercept && math.Abs(asked.Mean-asked.Center) > farFromZero*deviation {
			asked.Center = asked.Mean
		}
		if size := deviation / asked.Scale; c.Unpenalized && c.Intercept && (size > farFromUnit || size < 1.0/farFromUnit) {
			asked.Center, asked.Scale = asked.Mean, deviation
		} else if size = math.Hypot(deviation, asked.Mean) / asked.Scale; c.Unpenalized && !c.Intercept && (size > farFromUnit || size < 1.0/farFromUnit) {
			asked.Scale *= size
		}
	}
	return FrameColumn{Scale: held.Scale / asked.Scale, Shift: (held.Center - asked.Center) / asked.Scale}
}
