package objective_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/matrix/matrixtest"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

func ofResidual(loss func(r *G.Node) *G.Node) models.Model {
	return models.Custom(models.Number, func(z, y *G.Node) *G.Node { return loss(G.Must(G.Sub(z, y))) })
}

func TestTraitsAreReadFromTheLoss(t *testing.T) {
	type traits = objective.Traits
	convex := func(t traits) traits {
		t.Convex, t.ConvexBelowZero = true, true
		return t
	}
	cauchy := ofResidual(func(r *G.Node) *G.Node { return G.Must(G.Log1p(G.Must(G.Square(r)))) })
	tube := ofResidual(func(r *G.Node) *G.Node { return G.Must(G.Rectify(G.Must(G.Sub(G.Must(G.Abs(r)), G.NewConstant(0.1))))) })
	step := ofResidual(func(r *G.Node) *G.Node { return G.Must(G.Gt(r, G.NewConstant(0.0), true)) })
	for name, c := range map[string]struct {
		model   models.Model
		classes int
		want    traits
	}{
		"linear":      {models.Linear(), 0, convex(traits{LeastSquares: true, Gradual: true, ZeroAtTarget: true})},
		"logistic":    {models.Logistic(), 2, convex(traits{Gradual: true, WrongSide: math.Ln2})},
		"proportions": {models.Logistic(), 0, convex(traits{Gradual: true})},
		"softmax":     {models.Softmax(), 5, convex(traits{Gradual: true, ShiftInvariant: true, WrongSide: math.Ln2})},
		"ordinal":     {models.Ordinal(), 4, convex(traits{Gradual: true, WrongSide: math.Ln2})},
		"poisson":     {models.Poisson(), 0, convex(traits{Gradual: true})},
		"gamma":       {models.Gamma(), 0, convex(traits{Gradual: true})},
		"tweedie":     {models.Tweedie(1.5), 0, convex(traits{Gradual: true})},
		"tweedie 3":   {models.Tweedie(3), 0, traits{}},
		"negbin":      {models.NegativeBinomial(), 0, traits{Gradual: true}},
		"svm":         {models.SVM(), 2, convex(traits{WrongSide: 1})},
		"huber":       {models.Huber(1), 0, convex(traits{LinearTails: true, ZeroAtTarget: true})},
		"tiny huber":  {models.Huber(1e-6), 0, convex(traits{LinearTails: true, ZeroAtTarget: true})},
		"huge huber":  {models.Huber(1e20), 0, convex(traits{LinearTails: true, ZeroAtTarget: true})},
		"quantile":    {models.Quantile(0.9), 0, convex(traits{Kinked: true, ZeroAtTarget: true, Quantile: 0.9})},
		"tube":        {tube, 0, convex(traits{Kinked: true, ZeroAtTarget: true})},
		"cauchy":      {cauchy, 0, traits{ZeroAtTarget: true}},
		"step":        {step, 0, traits{Gradual: true, ZeroAtTarget: true}},
	} {
		if diff := cmp.Diff(c.want, compile(t, c.model, c.classes).Traits, cmpopts.EquateApprox(1e-12, 0)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestSmoothedAbsoluteErrorIsHubersLoss(t *testing.T) {
	const reach = 0.7
	c := modelCase{model: ofResidual(func(r *G.Node) *G.Node { return G.Must(G.Abs(r)) }), loss: func(z []float64, y float64) float64 {
		r := math.Abs(z[0] - y)
		return r + math.Pow(math.Max(0, reach-r), 2)/(2*reach)
	}}
	f, x, v := c.build(t, layouts["mixed"], 2)
	smoothed, err := f.With(f.Loss.Smoothed(reach))
	check(t, err)
	checkDerivatives(t, c, smoothed, x, v)
}

func TestDiagonalOfManyClassesIsClose(t *testing.T) {
	c := modelCase{model: models.Softmax(), classes: 40}
	f, x, _ := c.build(t, matrixtest.Spec{Rows: 3000, Dense: 2}, 2)
	n := len(x)
	diagonal, exact := make([]float64, n), make([]float64, n*n)
	check(t, f.LossDiagonal(diagonal, make([]float64, n), x))
	check(t, f.Hessian(exact, x))
	for i, d := range diagonal {
		if i < f.Shape.Weights() {
			d += ridge
		}
		// Two other classes share a product, each with about a fortieth of the probability.
		near(t, "ratio", 0.05, []float64{1}, d/exact[i*n+i])
	}
}
