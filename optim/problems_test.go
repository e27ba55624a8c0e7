package optim_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// quadratic is (x − centre)ᵀH(x − centre)/2 + least.
type quadratic struct {
	h, centre []float64
	least     float64
}

func diagonal(d ...float64) quadratic {
	n := len(d)
	q := quadratic{h: make([]float64, n*n), centre: make([]float64, n)}
	for i, v := range d {
		q.h[i*n+i] = v
	}
	return q
}

// rotated has the given eigenvalues, random eigenvectors and a random centre.
func rotated(seed uint64, eigenvalues ...float64) quadratic {
	rng, n := rand.New(rand.NewPCG(seed, 0)), len(eigenvalues)
	q := quadratic{h: make([]float64, n*n), centre: normals(rng, n), least: 1}
	var basis [][]float64
	for _, value := range eigenvalues {
		v := normals(rng, n)
		for _, u := range slices.Concat(basis, basis) {
			floats.AddScaled(v, -floats.Dot(u, v), u)
		}
		floats.Scale(1/floats.Norm(v, 2), v)
		basis = append(basis, v)
		for i := range n {
			floats.AddScaled(q.h[i*n:(i+1)*n], value*v[i], v)
		}
	}
	return q
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func (q quadratic) Eval(grad, x []float64) (float64, error) {
	f, n := 0.0, len(x)
	for i := range n {
		g := 0.0
		for j := range n {
			g += q.h[i*n+j] * (x[j] - q.centre[j])
		}
		f += g * (x[i] - q.centre[i]) / 2
		if grad != nil {
			grad[i] = g
		}
	}
	return f + q.least, nil
}

func (q quadratic) HessVec(dst, _, v []float64) error {
	for i := range dst {
		dst[i] = floats.Dot(q.h[i*len(v):(i+1)*len(v)], v)
	}
	return nil
}

func (q quadratic) Hessian(dst, _ []float64) error { copy(dst, q.h); return nil }

// scalar is a function of one variable with its first two derivatives.
type scalar func(x float64) (f, first, second float64)

func (s scalar) Eval(grad, x []float64) (float64, error) {
	f, g, _ := s(x[0])
	if grad != nil {
		grad[0] = g
	}
	return f, nil
}

func (s scalar) Hessian(dst, x []float64) error { _, _, dst[0] = s(x[0]); return nil }

var (
	quartic   = scalar(func(x float64) (_, _, _ float64) { return x * x * x * x, 4 * x * x * x, 12 * x * x })
	xMinusLog = scalar(func(x float64) (_, _, _ float64) { return x - math.Log(x), 1 - 1/x, 1 / (x * x) })
	bump      = scalar(func(x float64) (_, _, _ float64) {
		e := math.Exp(-x * x)
		return e, -2 * x * e, (4*x*x - 2) * e
	})
)

// plane is a function of two variables with its gradient.
func plane(f func(x, y float64) (f, dx, dy float64)) optim.Func {
	return func(grad, x []float64) float64 {
		v, dx, dy := f(x[0], x[1])
		if grad != nil {
			grad[0], grad[1] = dx, dy
		}
		return v
	}
}

var (
	rosenbrock = plane(func(x, y float64) (_, _, _ float64) {
		a, b := 1-x, y-x*x
		return a*a + 100*b*b, -2*a - 400*x*b, 200 * b
	})
	exponentials = plane(func(x, y float64) (_, _, _ float64) {
		a, b, c := math.Exp(x+3*y-0.1), math.Exp(x-3*y-0.1), math.Exp(-x-0.1)
		return a + b + c, a + b - c, 3 * (a - b)
	})
	// doubleWell has minima at (±1, 0) and a saddle between them.
	doubleWell = plane(func(x, y float64) (_, _, _ float64) { return x*x*x*x/4 - x*x/2 + y*y/2, x*x*x - x, y })

	exponentialsAt = []float64{-math.Ln2 / 2, 0}
)

const exponentialsLeast = 2.5592666966582156

func affine(f optim.Function, factor, shift float64) optim.Func {
	return func(grad, x []float64) float64 {
		v, _ := f.Eval(grad, x)
		floats.Scale(factor, grad)
		return factor*v + shift
	}
}

// regression is a mean loss over rows plus a ridge, with every optional power.
type regression struct {
	rows  [][]float64
	y     []float64
	loss  func(z, y float64) (f, first, second float64)
	ridge float64
	can   optim.Capability

	all          []int
	from, dir, x []float64
	g            []float64
}

const canAll = optim.CanHessVec | optim.CanHessian | optim.CanLine | optim.CanBatch

func squared(z, y float64) (_, _, _ float64) { return (z - y) * (z - y) / 2, z - y, 1 }

func logistic(z, y float64) (_, _, _ float64) {
	p := 1 / (1 + math.Exp(-z))
	if y > 0 {
		return max(-z, 0) + math.Log1p(math.Exp(-math.Abs(z))), p - 1, p * (1 - p)
	}
	return max(z, 0) + math.Log1p(math.Exp(-math.Abs(z))), p, p * (1 - p)
}

func huber(z, y float64) (_, _, _ float64) {
	if r := z - y; math.Abs(r) > 1 {
		return math.Abs(r) - 0.5, math.Copysign(1, r), 0
	}
	return squared(z, y)
}

// newRegression draws m rows of n columns that share a common factor with the
// given weight, and a noisy linear response.
func newRegression(seed uint64, m, n int, common float64, loss func(z, y float64) (_, _, _ float64)) *regression {
	rng := rand.New(rand.NewPCG(seed, 1))
	r := &regression{loss: loss, can: canAll}
	r.from, r.dir, r.x, r.g = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	truth := normals(rng, min(n, 5))
	for i := range m {
		row := normals(rng, n)
		floats.AddConst(common*rng.NormFloat64(), row)
		r.rows, r.all = append(r.rows, row), append(r.all, i)
		r.y = append(r.y, floats.Dot(row[:len(truth)], truth)+2*rng.NormFloat64())
	}
	return r
}

func (r *regression) zeros() []float64                        { return make([]float64, len(r.x)) }
func (r *regression) Can(c optim.Capability) bool             { return r.can&c == c }
func (r *regression) NumRows() int                            { return len(r.rows) }
func (r *regression) SetLine(x, d []float64) error            { copy(r.from, x); copy(r.dir, d); return nil }
func (r *regression) Eval(grad, x []float64) (float64, error) { return r.EvalBatch(grad, x, r.all) }

func (r *regression) EvalBatch(grad, x []float64, rows []int) (float64, error) {
	sum, m := 0.0, float64(len(rows))
	if grad != nil {
		floats.ScaleTo(grad, r.ridge, x)
	}
	for _, i := range rows {
		f, first, _ := r.loss(floats.Dot(r.rows[i], x), r.y[i])
		sum += f
		if grad != nil {
			floats.AddScaled(grad, first/m, r.rows[i])
		}
	}
	return sum/m + r.ridge*floats.Dot(x, x)/2, nil
}

func (r *regression) EvalLine(alpha float64) (f, slope float64, err error) {
	f, err = r.Eval(r.g, floats.AddScaledTo(r.x, r.from, alpha, r.dir))
	return f, floats.Dot(r.g, r.dir), err
}

func (r *regression) HessVec(dst, x, v []float64) error {
	floats.ScaleTo(dst, r.ridge, v)
	for i, row := range r.rows {
		_, _, second := r.loss(floats.Dot(row, x), r.y[i])
		floats.AddScaled(dst, second*floats.Dot(row, v)/float64(len(r.rows)), row)
	}
	return nil
}

func (r *regression) Hessian(dst, x []float64) error {
	n := len(x)
	clear(dst)
	for i, row := range r.rows {
		_, _, second := r.loss(floats.Dot(row, x), r.y[i])
		for j, v := range row {
			floats.AddScaled(dst[j*n:(j+1)*n], second*v/float64(len(r.rows)), row)
		}
	}
	for j := range n {
		dst[j*n+j] += r.ridge
	}
	return nil
}

// defaults are the methods that converge without a rate.
var defaults = []optim.Method{
	optim.GD{}, optim.GD{Step: optim.Auto{}}, optim.Nesterov{}, optim.CG{},
	optim.Newton{}, optim.NewtonCG{}, optim.TrustRegion{}, optim.LBFGS{},
}

func name(m optim.Method) string {
	return strings.NewReplacer("optim.", "", "(nil)", "").Replace(fmt.Sprintf("%#v", m))
}

func forEach(t *testing.T, methods []optim.Method, test func(t *testing.T, m optim.Method)) {
	t.Helper()
	for _, m := range methods {
		t.Run(name(m), func(t *testing.T) { test(t, m) })
	}
}

func minimize(t *testing.T, f optim.Function, x0 []float64, m optim.Method, opts optim.Options) *optim.Result {
	t.Helper()
	before := slices.Clone(x0)
	res, err := optim.Minimize(t.Context(), f, x0, m, opts)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(x0, before) {
		t.Fatalf("x0 changed from %v to %v", before, x0)
	}
	return res
}

// trace returns a copy of every iteration, the start included.
func trace(t *testing.T, f optim.Function, x0 []float64, m optim.Method, opts optim.Options) ([]optim.Iteration, *optim.Result) {
	t.Helper()
	var its []optim.Iteration
	opts.Observer = func(it optim.Iteration) error {
		it.X, it.Grad = slices.Clone(it.X), slices.Clone(it.Grad)
		its = append(its, it)
		return nil
	}
	res := minimize(t, f, x0, m, opts)
	return its, res
}

func wantStatus(t *testing.T, res *optim.Result, want optim.Status) {
	t.Helper()
	if res.Status != want {
		t.Fatalf("%v after %d iterations (%s), want %v", res.Status, res.Iterations, res.Message, want)
	}
}

func wantNear(t *testing.T, what string, got []float64, tol float64, want ...float64) {
	t.Helper()
	if len(got) != len(want) || floats.HasNaN(got) || floats.Distance(got, want, math.Inf(1)) > tol {
		t.Fatalf("%s = %v, want %v within %g", what, got, want, tol)
	}
}

func vec(v ...float64) []float64 { return v }
