package nist

import "math"

// model predicts the response from the parameters b and the predictors x.
type model func(b []jet, x []float64) jet

var models = map[string]model{
	"Bennett5": func(b []jet, x []float64) jet { return b[0].mul(b[1].plus(x[0]).log().div(b[2]).times(-1).exp()) },
	"BoxBOD":   saturation,
	"Chwirut1": chwirut,
	"Chwirut2": chwirut,
	"DanWood":  func(b []jet, x []float64) jet { return decay(b[0], b[1], -math.Log(x[0])) },
	"ENSO": func(b []jet, x []float64) jet {
		turn := 2 * math.Pi * x[0]
		year := jet{n: len(b), v: turn / 12}
		return b[0].add(wave(b[1], b[2], year)).add(wave(b[4], b[5], b[3].inv().times(turn))).add(wave(b[7], b[8], b[6].inv().times(turn)))
	},
	"Eckerle4": func(b []jet, x []float64) jet { return bell(b[0].div(b[1]), b[2], b[1].times(math.Sqrt2), x[0]) },
	"Gauss1":   gauss,
	"Gauss2":   gauss,
	"Gauss3":   gauss,
	"Hahn1":    rational,
	"Kirby2":   rational,
	"Lanczos1": lanczos,
	"Lanczos2": lanczos,
	"Lanczos3": lanczos,
	"MGH09": func(b []jet, x []float64) jet {
		t := x[0]
		return b[0].mul(b[1].times(t).plus(t * t)).div(b[2].times(t).add(b[3]).plus(t * t))
	},
	"MGH10":   func(b []jet, x []float64) jet { return b[0].mul(b[1].div(b[2].plus(x[0])).exp()) },
	"MGH17":   func(b []jet, x []float64) jet { return b[0].add(decay(b[1], b[3], x[0])).add(decay(b[2], b[4], x[0])) },
	"Misra1a": saturation,
	"Misra1b": func(b []jet, x []float64) jet { return b[0].sub(b[0].mul(b[1].times(x[0] / 2).plus(1).pow(-2))) },
	"Misra1c": func(b []jet, x []float64) jet { return b[0].sub(b[0].mul(b[1].times(2 * x[0]).plus(1).pow(-0.5))) },
	"Misra1d": func(b []jet, x []float64) jet { return b[0].mul(b[1]).times(x[0]).div(b[1].times(x[0]).plus(1)) },
	"Nelson":  func(b []jet, x []float64) jet { return b[0].sub(decay(b[1].times(x[0]), b[2], x[1])) },
	"Rat42":   func(b []jet, x []float64) jet { return b[0].div(growth(b, x[0])) },
	"Rat43":   func(b []jet, x []float64) jet { return decay(b[0], growth(b, x[0]).log().div(b[3]), 1) },
	"Roszman1": func(b []jet, x []float64) jet {
		return b[0].sub(b[1].times(x[0])).add(b[2].div(b[3].plus(-x[0])).atan().times(1 / math.Pi))
	},
	"Thurber": rational,
}

func decay(height, rate jet, t float64) jet { return height.mul(rate.times(-t).exp()) }

func wave(a, b, angle jet) jet { return a.mul(angle.cos()).add(b.mul(angle.sin())) }

func growth(b []jet, t float64) jet { return b[1].sub(b[2].times(t)).exp().plus(1) }

func bell(height, centre, width jet, t float64) jet {
	z := centre.plus(-t).div(width)
	return decay(height, z.mul(z), 1)
}

func saturation(b []jet, x []float64) jet { return b[0].sub(decay(b[0], b[1], x[0])) }

func chwirut(b []jet, x []float64) jet { return decay(b[1].add(b[2].times(x[0])).inv(), b[0], x[0]) }

func gauss(b []jet, x []float64) jet {
	return decay(b[0], b[1], x[0]).add(bell(b[2], b[3], b[4], x[0])).add(bell(b[5], b[6], b[7], x[0]))
}

func lanczos(b []jet, x []float64) jet {
	return decay(b[0], b[1], x[0]).add(decay(b[2], b[3], x[0])).add(decay(b[4], b[5], x[0]))
}

// rational is a ratio of polynomials of equal degree, the lower starting with 1.
func rational(b []jet, x []float64) jet {
	degree := len(b) / 2
	upper, lower, power := b[0], jet{n: len(b), v: 1}, 1.0
	for k := 1; k <= degree; k++ {
		power *= x[0]
		upper, lower = upper.add(b[k].times(power)), lower.add(b[degree+k].times(power))
	}
	return upper.div(lower)
}
