package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestColumnLoopsGiveThePortableBits(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 1))
		for n := range 70 {
			for name, loops := range map[string][2]func(x []float64){
				"Standardize": {
					func(x []float64) { Standardize(x[:n], x[min(n, 3):], x[2*n:], x[3*n:]) },
					func(x []float64) { standardizeGo(x[:n], x[min(n, 3):], x[2*n:], x[3*n:]) },
				},
				"AddDistances": {
					func(x []float64) { AddDistances(x[:n], x[n:], x[2*n:], x[3*n:]) },
					func(x []float64) { addDistancesGo(x[:n], x[n:], x[2*n:3*n], x[3*n:], x[4*n:], x[5*n:], x[6*n:]) },
				},
				"Order": {func(x []float64) { Order(x[:n], x[n:]) }, func(x []float64) { orderGo(x[:n], x[n:]) }},
			} {
				got := append(normals(rng, 7*n), specials...)
				rng.Shuffle(len(got), func(i, j int) { got[i], got[j] = got[j], got[i] })
				want := slices.Clone(got)
				loops[0](got)
				if loops[1](want); !slices.EqualFunc(got, want, identical) {
					t.Errorf("%s of length %d differs", name, n)
				}
			}
		}
	})
}
