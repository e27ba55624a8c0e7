package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/models"
)

// family has a way to draw a target for a score, and its loss written out plainly,
// by which every solver's answer is judged.
type family struct {
	model models.Model
	draw  func(z float64, random *rand.Rand) float64
	loss  func(z, y float64, extra []float64) float64
}

var families = []family{
	{
		models.Gamma(),
		func(z float64, random *rand.Rand) float64 { return gamma(2, math.Exp(z), random) },
		func(z, y float64, _ []float64) float64 { return y*math.Exp(-z) + z - math.Log(y) - 1 },
	},
	{
		models.Tweedie(1.5),
		func(z float64, random *rand.Rand) float64 {
			rate := math.Exp(z / 2)
			if claims := (distuv.Poisson{Lambda: rate, Src: random}).Rand(); claims > 0 {
				return gamma(claims, claims*rate, random)
			}
			return 0
		},
		func(z, y float64, _ []float64) float64 { return 2*math.Exp(z/2) + 2*y*math.Exp(-z/2) - 4*math.Sqrt(y) },
	},
	{
		models.NegativeBinomial(),
		func(z float64, random *rand.Rand) float64 {
			return distuv.Poisson{Lambda: gamma(2, math.Exp(z+1), random), Src: random}.Rand()
		},
		func(z, y float64, extra []float64) float64 {
			theta, mean := extra[0], math.Exp(z)
			return logGamma(theta) + logGamma(y+1) - logGamma(y+theta) + theta*math.Log1p(mean/theta) + y*math.Log1p(theta/mean)
		},
	},
	{
		models.Quantile(0.75),
		func(z float64, random *rand.Rand) float64 {
			return z + distuv.StudentsT{Sigma: 1, Nu: 4, Src: random}.Rand()
		},
		func(z, y float64, _ []float64) float64 { return max(0.75*(y-z), 0.25*(z-y)) },
	},
	{
		models.Ordinal(),
		func(z float64, random *rand.Rand) float64 {
			class, _ := slices.BinarySearch([]float64{-1.5, -0.5, 0.5, 1.5}, z+math.Log(1/random.Float64()-1))
			return float64(class)
		},
		func(z, y float64, cuts []float64) float64 {
			cuts = slices.Concat([]float64{math.Inf(-1)}, cuts, []float64{math.Inf(1)})
			return -math.Log(1/(1+math.Exp(z-cuts[int(y)+1])) - 1/(1+math.Exp(z-cuts[int(y)])))
		},
	},
}

func gamma(shape, mean float64, random *rand.Rand) float64 {
	return distuv.Gamma{Alpha: shape, Beta: shape / mean, Src: random}.Rand()
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
