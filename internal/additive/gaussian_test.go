package additive

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The covariance under the constraints C is A⁻¹ − A⁻¹C(CᵀA⁻¹C)⁻¹CᵀA⁻¹, here by dense algebra.
func TestGaussianAgreesWithDenseAlgebra(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{1, 2, 9} {
		const size = 30
		first := make([]int, size)
		for i := range first {
			first[i] = random.IntN(i + 1)
		}
		g, a := gaussian{envelope: newEnvelope(first)}, mat.NewSymDense(size, nil)
		var places []place
		for i, from := range first {
			for j := from; j <= i; j++ {
				if a.SetSym(i, j, random.NormFloat64()); i == j {
					a.SetSym(i, i, 15)
				}
				g.l, places = append(g.l, a.At(i, j)), append(places, place{int32(i), int32(j), int32(len(places))})
			}
		}
		vectors := make([][]float64, count)
		for k := range vectors {
			for range size {
				vectors[k] = append(vectors[k], random.NormFloat64())
			}
		}
		limits := newConstraints(append(vectors, slices.Clone(vectors[0])))
		if limits.count != count {
			t.Fatalf("%d constraints are left of %d and a repeat", limits.count, count)
		}
		var inverse, reach, small, solved, want mat.Dense
		c := mat.NewDense(size, count, limits.matrix)
		if err := inverse.Inverse(a); err != nil {
			t.Fatal(err)
		}
		reach.Mul(&inverse, c)
		small.Mul(c.T(), &reach)
		if err := solved.Solve(&small, reach.T()); err != nil {
			t.Fatal(err)
		}
		want.Mul(&reach, &solved)
		want.Sub(&inverse, &want)

		var s scratch
		g.settle(limits, &s)
		if logDet := math.Log(mat.Det(a) * mat.Det(&small)); math.Abs(g.logDet-logDet) > 1e-9 {
			t.Errorf("the log determinant is %v, want %v", g.logDet, logDet)
		}
		got := make([]float64, len(places))
		g.addCovariance(got, 1, places, &s)
		for n, p := range places {
			if value := want.At(int(p.row), int(p.column)) * p.times(); math.Abs(got[n]-value) > 1e-12 {
				t.Fatalf("the covariance at %v is %v, want %v", p, got[n], value)
			}
		}
		column := make([]float64, size)
		column[7] = 1
		if g.solve(column, &s); !floats.EqualApprox(column, want.RawRowView(7), 1e-12) {
			t.Errorf("solved %v, want %v", column, want.RawRowView(7))
		}
	}
}
