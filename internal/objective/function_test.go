package objective_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/matrix/matrixtest"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// A model with its loss written out by hand. Any extra variables follow the scores in z.
type modelCase struct {
	name    string
	model   models.Model
	classes int
	loss    func(z []float64, y float64) float64
}

func logistic(z []float64, y float64) float64 { return math.Log1p(math.Exp(z[0])) - y*z[0] }
func softmax(z []float64, y float64) float64  { return floats.LogSumExp(z) - z[int(y)] }
func squares(z []float64, y float64) float64  { return (z[0] - y) * (z[0] - y) / 2 }

var modelCases = []modelCase{
	{"logistic", models.Logistic(), 2, logistic},
	{"softmax", models.Softmax(), 4, softmax},
	{"linear", models.Linear(), 0, squares},
	{"poisson", models.Poisson(), 0, func(z []float64, y float64) float64 { return math.Exp(z[0]) - y*z[0] }},
	{"svm", models.SVM(), 2, func(z []float64, y float64) float64 { return math.Pow(math.Max(0, 1-(2*y-1)*z[0]), 2) }},
	{"huber", models.Huber(0.7), 0, func(z []float64, y float64) float64 {
		if r := math.Abs(z[0] - y); r > 0.7 {
			return 0.7 * (r - 0.35)
		}
		return squares(z, y)
	}},
	{"mlp logistic", models.MLP(models.Tanh, 3).For(2), 2, logistic},
	{"mlp softmax", models.MLP(models.Tanh, 3, 1).For(3), 3, softmax},
	{"mlp linear", models.MLP(models.Tanh, 1, 2).For(0), 0, squares},
	{"gamma", models.Gamma(), 0, func(z []float64, y float64) float64 { return y*math.Exp(-z[0]) + z[0] }},
	{"tweedie", models.Tweedie(1.25), 0, func(z []float64, y float64) float64 {
		return math.Exp(0.75*z[0])/0.75 + 4*y*math.Exp(-z[0]/4)
	}},
	{"negbin", models.NegativeBinomial(), 0, func(z []float64, y float64) float64 {
		mean, theta := math.Exp(z[0]), math.Exp(z[1])
		return logGamma(theta) + logGamma(y+1) - logGamma(y+theta) - theta*math.Log(theta/(theta+mean)) - y*math.Log(mean/(theta+mean))
	}},
	{"ordinal", models.Ordinal(), 4, func(z []float64, y float64) float64 {
		cuts := []float64{math.Inf(-1), z[1], z[1] + math.Exp(z[2]), z[1] + math.Exp(z[2]) + math.Exp(z[3]), math.Inf(1)}
		return -math.Log(1/(1+math.Exp(z[0]-cuts[int(y)+1])) - 1/(1+math.Exp(z[0]-cuts[int(y)])))
	}},
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}

var layouts = map[string]matrixtest.Spec{
	"one column": {Rows: 70, Dense: 1},
	"dense":      {Rows: 900, Dense: 9, Offsets: true},
	"mixed":      {Rows: 800, Dense: 3, Levels: []int{2, 5}, Weights: true, Offsets: true},
	"codes":      {Rows: 300, Levels: []int{3, 4}},
	"sparse":     {Rows: 800, Sparse: 12, Weights: true},
}

const ridge = 0.03

func compile(t *testing.T, model models.Model, classes int) *objective.Loss {
	t.Helper()
	loss, err := objective.Compile(model, classes)
	check(t, err)
	return loss
}

func (c modelCase) build(t *testing.T, spec matrixtest.Spec, threads int) (f *objective.Function, x, v []float64) {
	t.Helper()
	network := len(c.model.Hidden()) > 0
	spec.Classes, spec.Offsets = c.classes, spec.Offsets && !network
	data := objective.Data{Source: matrixtest.New(spec), Classes: c.classes, Threads: threads}
	f, err := objective.New(compile(t, c.model, c.classes), data, network || spec.Rows != 300)
	if err != nil {
		t.Fatal(err)
	}
	f.SetRidge(ridge)
	random := rand.New(rand.NewPCG(7, 7))
	for range f.Shape.Size() {
		x, v = append(x, random.NormFloat64()/3), append(v, random.NormFloat64())
	}
	return f, x, v
}

func eachCase(t *testing.T, test func(t *testing.T, c modelCase, f *objective.Function, x, v []float64)) {
	t.Helper()
	for _, c := range modelCases {
		for name, spec := range layouts {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				f, x, v := c.build(t, spec, 2)
				test(t, c, f, x, v)
			})
		}
	}
}

func (c modelCase) byHand(f *objective.Function, x []float64) float64 {
	layout := f.Data.Source.Layout()
	weights, biases := f.Shape.Split(x)
	var loss, total float64
	for _, b := range f.Data.Source.(*matrix.Matrix).Blocks() {
		for i := range b.Rows {
			z := make([]float64, layout.Cols)
			layout.Expand(z, b, i)
			for layer, w := range weights {
				next := make([]float64, f.Shape.Widths[layer+1])
				copy(next, biases[layer])
				for j, input := range z {
					if layer > 0 {
						input = math.Tanh(input)
					}
					floats.AddScaled(next, input, w[j*len(next):(j+1)*len(next)])
				}
				z = next
			}
			if b.Offset != nil {
				floats.AddConst(b.Offset[i], z)
			}
			loss += b.WeightOf(i) * c.loss(append(z, f.Shape.Extras().Of(x)...), b.Target[i])
			total += b.WeightOf(i)
		}
	}
	w := x[:f.Shape.Weights()]
	return loss/total + ridge/2*floats.Dot(w, w)
}

func eval(t *testing.T, f *objective.Function, x []float64) (float64, []float64) {
	t.Helper()
	grad := make([]float64, len(x))
	value, err := f.Eval(grad, x)
	check(t, err)
	return value, grad
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, tol float64, want []float64, got ...float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(tol, tol)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func along(x []float64, step float64, v []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, step, v)
}

func TestDerivativesMatchDifferencesOfTheFormula(t *testing.T) { eachCase(t, checkDerivatives) }

func checkDerivatives(t *testing.T, c modelCase, f *objective.Function, x, v []float64) {
	const h = 1e-7
	alone, err := f.Eval(nil, x)
	check(t, err)
	value, grad := eval(t, f, x)
	near(t, "value", 1e-13, []float64{c.byHand(f, x), value}, value, alone)
	slope := (c.byHand(f, along(x, h, v)) - c.byHand(f, along(x, -h, v))) / (2 * h)
	near(t, "slope", 1e-6, []float64{slope}, floats.Dot(grad, v))

	_, ahead := eval(t, f, along(x, h, v))
	_, behind := eval(t, f, along(x, -h, v))
	want := floats.ScaleTo(ahead, 1/(2*h), along(ahead, -1, behind))
	hv := make([]float64, len(x))
	check(t, f.HessVec(hv, v, v)) // leaves curvatures of another point behind
	for range 2 {
		check(t, f.HessVec(hv, x, v))
		near(t, "Hessian times v", 1e-6, want, hv...)
	}
}

func TestHessianDiagonalAndLineAgreeWithProducts(t *testing.T) {
	eachCase(t, func(t *testing.T, _ modelCase, f *objective.Function, x, v []float64) {
		if f.Shape.IsNetwork() {
			return
		}
		n := len(x)
		diagonal, cross := make([]float64, n), make([]float64, n)
		exact, rough := make([]float64, n*n), make([]float64, n*n)
		check(t, f.LossDiagonal(diagonal, cross, x))
		check(t, f.LossHessian(exact, x, fused.Economy{}))
		check(t, f.LossHessian(rough, x, fused.Economy{Single: true}))
		near(t, "rough Hessian", 1e-5, exact, rough...)
		for i := range n {
			near(t, "diagonal", 1e-12, exact[i*n+i:][:1], diagonal[i])
			if f.Shape.Intercept && i < f.Shape.Extras().Lo {
				near(t, "cross", 1e-12, exact[i*n+f.Shape.Weights()+i%f.Shape.Outputs():][:1], cross[i])
			}
		}

		f.Pinned, f.CenterBiases = []int{0}, f.Shape.Outputs() > 1 && f.Shape.Intercept
		check(t, f.Hessian(exact, x))
		for i := range n {
			unit, column := make([]float64, n), make([]float64, n)
			unit[i] = 1
			check(t, f.HessVec(column, x, unit))
			near(t, "Hessian", 1e-12, column, exact[i*n:(i+1)*n]...)
		}

		f.Pinned = nil
		check(t, f.SetLine(x, v))
		want, grad := eval(t, f, along(x, 0.3, v))
		value, slope, err := f.EvalLine(0.3)
		check(t, err)
		near(t, "line", 1e-12, []float64{want, floats.Dot(grad, v)}, value, slope)
	})
}

func TestBatchesAverageToTheWhole(t *testing.T) {
	eachCase(t, func(t *testing.T, _ modelCase, f *objective.Function, x, _ []float64) {
		want, wantGrad := eval(t, f, x)
		mean, meanGrad, grad := 0.0, make([]float64, len(x)), make([]float64, len(x))
		for rows := range slices.Chunk(rand.New(rand.NewPCG(1, 2)).Perm(f.NumRows()), 111) {
			value, err := f.EvalBatch(grad, x, rows)
			check(t, err)
			share := float64(len(rows)) / float64(f.NumRows())
			mean += share * value
			floats.AddScaled(meanGrad, share, grad)
		}
		near(t, "value and gradient", 1e-12, append(wantGrad, want), append(meanGrad, mean)...)
	})
}

func TestSameBitsAtAnyThreadCount(t *testing.T) {
	spec := matrixtest.Spec{Rows: 12_000, Dense: 20, Levels: []int{7}, Weights: true}
	for _, c := range []modelCase{modelCases[0], modelCases[1], modelCases[6]} {
		var first []float64
		for _, threads := range []int{1, 2, 7} {
			f, x, v := c.build(t, spec, threads)
			value, all := eval(t, f, x)
			hv, hessian := make([]float64, len(x)), make([]float64, len(x)*len(x))
			check(t, f.HessVec(hv, x, v))
			if !f.Shape.IsNetwork() {
				check(t, f.LossHessian(hessian, x, fused.Economy{Single: true}))
			}
			all = slices.Concat(all, hv, hessian, []float64{value})
			if threads == 1 {
				first = all
			} else if !slices.Equal(first, all) {
				t.Errorf("%s: %d threads give other bits than 1", c.name, threads)
			}
		}
	}
}

func TestSampleKeepsARareClassAndItsWeight(t *testing.T) {
	source := matrixtest.New(matrixtest.Spec{Rows: 40_000, Dense: 2, Classes: 2})
	row := 0
	for _, b := range source.Blocks() {
		for i := range b.Target {
			b.Target[i] = 0
			if row++; row > 39_950 {
				b.Target[i] = 1
			}
		}
	}
	f, err := objective.New(compile(t, models.Logistic(), 2), objective.Data{Source: source, Classes: 2}, true)
	check(t, err)
	sample, err := f.Sample(2000)
	check(t, err)
	near(t, "rare rows", 0, []float64{50}, sample.Totals.ClassRows[1])
	// Four standard deviations of a binomial count of 2000.
	near(t, "rows and weight", 0.09, []float64{2000, 40_000}, sample.Totals.Rows, sample.Totals.Weight)
}

func TestThinnedHessianIsCloseAndLeavesTheExactGradient(t *testing.T) {
	spec := matrixtest.Spec{Rows: 60_000, Dense: 3, Weights: true}
	f, x, _ := modelCases[0].build(t, spec, 2)
	plain, _, _ := modelCases[0].build(t, spec, 2)
	exact, thinned := make([]float64, 16), make([]float64, 16)
	check(t, f.LossHessian(thinned, x, fused.Economy{Share: 0.2}))
	value, grad := eval(t, f, x)
	if f.Passes() != 1 {
		t.Errorf("%v passes", f.Passes())
	}
	want, wantGrad := eval(t, plain, x)
	near(t, "value and gradient", 1e-13, append(wantGrad, want), append(grad, value)...)
	// 12,000 rows leave elements of about 0.2 a standard error of 0.003.
	check(t, plain.LossHessian(exact, x, fused.Economy{}))
	if distance := floats.Distance(exact, thinned, math.Inf(1)); distance > 0.012 || distance < 1e-6 {
		t.Errorf("the thinned Hessian is off by %v", distance)
	}
}
