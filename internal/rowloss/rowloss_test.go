package rowloss

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/fused"
)

var (
	_    fused.Loss = (*Machine)(nil)
	must            = G.Must
)

func number(v float64) *G.Node { return G.NewConstant(v) }

func placeholders(shape ...int) (z, y *G.Node) {
	g := G.NewGraph()
	return G.NewTensor(g, G.Float64, len(shape), G.WithShape(shape...), G.WithName("z")),
		G.NewTensor(g, G.Float64, len(shape), G.WithShape(shape...), G.WithName("y"))
}

func compile(t testing.TB, loss func(z, y *G.Node) *G.Node, shape ...int) *Program {
	t.Helper()
	z, y := placeholders(shape...)
	p, err := Compile(loss(z, y), []*G.Node{z}, y)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func logistic(z, y *G.Node) *G.Node {
	return must(G.Sub(must(G.Softplus(z)), must(G.HadamardProd(y, z))))
}

func softmax(z, y *G.Node) *G.Node {
	return must(G.Neg(must(G.Sum(must(G.HadamardProd(y, must(G.LogSoftMax(z)))), 1))))
}

var scalarLosses = map[string]struct {
	graph func(z, y *G.Node) *G.Node
	exact func(z, y float64) (h, d1, d2 float64)
	steps int // the most that the gradient may take
}{
	"logistic": {logistic, func(z, y float64) (h, d1, d2 float64) {
		p := 1 / (1 + math.Exp(-z))
		return math.Log1p(math.Exp(z)) - y*z, p - y, p * (1 - p)
	}, 7},
	"linear": {
		func(z, y *G.Node) *G.Node { return must(G.Mul(number(0.5), must(G.Square(must(G.Sub(z, y)))))) },
		func(z, y float64) (h, d1, d2 float64) { return (z - y) * (z - y) / 2, z - y, 1 }, 3,
	},
	"poisson": {
		func(z, y *G.Node) *G.Node { return must(G.Sub(must(G.Exp(z)), must(G.HadamardProd(y, z)))) },
		func(z, y float64) (h, d1, d2 float64) { return math.Exp(z) - y*z, math.Exp(z) - y, math.Exp(z) }, 4,
	},
	"huber": {func(z, y *G.Node) *G.Node {
		r := must(G.Sub(z, y))
		excess := must(G.Rectify(must(G.Sub(must(G.Abs(r)), number(1)))))
		return must(G.Mul(number(0.5), must(G.Sub(must(G.Square(r)), must(G.Square(excess))))))
	}, func(z, y float64) (h, d1, d2 float64) {
		if r := z - y; math.Abs(r) > 1 {
			return math.Abs(r) - 0.5, math.Copysign(1, r), 0
		}
		return (z - y) * (z - y) / 2, z - y, 1
	}, 15},
	"squared hinge": {func(z, y *G.Node) *G.Node {
		return must(G.Square(must(G.Rectify(must(G.Sub(number(1), must(G.HadamardProd(y, z))))))))
	}, func(z, y float64) (h, d1, d2 float64) {
		if gap := 1 - y*z; gap > 0 {
			return gap * gap, -2 * y * gap, 2 * y * y
		}
		return 0, 0, 0
	}, 8},
	"identity": {
		func(z, _ *G.Node) *G.Node { return z },
		func(z, _ float64) (h, d1, d2 float64) { return z, 1, 0 }, 2,
	},
}

func randomLanes(random *rand.Rand, lanes, rows int) [][]float64 {
	values := make([][]float64, lanes)
	for k := range values {
		for range rows {
			values[k] = append(values[k], 2*random.NormFloat64())
		}
	}
	return values
}

func checkNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-12*(1+math.Abs(want))) {
		t.Fatalf("%s = %v, want %v", what, got, want)
	}
}

func TestScalarLosses(t *testing.T) {
	for name, loss := range scalarLosses {
		t.Run(name, func(t *testing.T) {
			p := compile(t, loss.graph, 5)
			if steps := p.gradient.Steps(); steps > loss.steps {
				t.Errorf("the gradient takes %d steps, want at most %d", steps, loss.steps)
			}
			m, random := p.NewMachine(600), rand.New(rand.NewPCG(1, 2))
			for _, rows := range []int{7, 600, 1, 256} {
				z, y, u := randomLanes(random, 1, rows), randomLanes(random, 1, rows), randomLanes(random, 1, rows)
				value, curvature := slices.Clone(m.Value(z, y)), slices.Clone(m.Curvature(z, y))
				hu := slices.Clone(m.HessVec(z, u, y)[0])
				h, dz := m.Gradient(z, y)
				if len(h) != rows || &h[0] == &z[0][0] || &h[0] == &dz[0][0] {
					t.Fatalf("the result has %d rows of %d, or shares memory", len(h), rows)
				}
				for i := range rows {
					want, d1, d2 := loss.exact(z[0][i], y[0][i])
					checkNear(t, "Value", value[i], want)
					checkNear(t, "Gradient's value", h[i], want)
					checkNear(t, "Gradient", dz[0][i], d1)
					checkNear(t, "Curvature", curvature[i], d2)
					checkNear(t, "HessVec", hu[i], d2*u[0][i])
				}
			}
		})
	}
}

func TestLogisticKeepsRelativeAccuracy(t *testing.T) {
	h, dz := compile(t, logistic, 2).NewMachine(2).Gradient([][]float64{{50, -50}}, [][]float64{{1, 0}})
	for i, sign := range []float64{-1, 1} {
		checkNear(t, "loss/e⁻⁵⁰", h[i]/math.Exp(-50), 1)
		checkNear(t, "slope/e⁻⁵⁰", dz[0][i]/math.Exp(-50), sign)
	}
}

func TestSoftmax(t *testing.T) {
	const classes, rows = 3, 9
	m, random := compile(t, softmax, classes, classes).NewMachine(rows), rand.New(rand.NewPCG(3, 4))
	z, u, y := randomLanes(random, classes, rows), randomLanes(random, classes, rows), randomLanes(random, classes, rows)
	for k := range classes {
		clear(y[k])
		for i := k; i < rows; i += classes {
			y[k][i] = 1
		}
	}
	for i := range rows {
		total, mean := 0.0, 0.0
		for k := range classes {
			total += math.Exp(z[k][i])
			mean += math.Exp(z[k][i]) * u[k][i]
		}
		checkNear(t, "Value", m.Value(z, y)[i], math.Log(total)-z[i%classes][i])
		for k := range classes {
			p := math.Exp(z[k][i]) / total
			_, dz := m.Gradient(z, y)
			checkNear(t, "Gradient", dz[k][i], p-y[k][i])
			checkNear(t, "HessVec", m.HessVec(z, u, y)[k][i], p*(u[k][i]-mean/total))
		}
	}
	if allocations := testing.AllocsPerRun(5, func() { m.Value(z, y); m.Gradient(z, y); m.HessVec(z, u, y) }); allocations > 0 {
		t.Errorf("%v allocations a call", allocations)
	}
}

func TestRefusals(t *testing.T) {
	for want, loss := range map[string]func(z, y *G.Node) *G.Node{
		"one value per row":   func(z, _ *G.Node) *G.Node { return must(G.Sum(z)) },
		"each row on its own": func(z, _ *G.Node) *G.Node { return must(G.Sub(z, must(G.Mean(z)))) },
		"row by row":          func(z, _ *G.Node) *G.Node { return must(G.SoftMax(z)) },
		"has no value": func(z, _ *G.Node) *G.Node {
			return must(G.Mul(z, G.NewScalar(z.Graph(), G.Float64, G.WithName("k"))))
		},
		"unsupported op": func(z, _ *G.Node) *G.Node { return must(G.Dropout(z, 0.5)) },
		"is nil":         func(_, _ *G.Node) *G.Node { return nil },
	} {
		z, y := placeholders(4)
		if _, err := Compile(loss(z, y), []*G.Node{z}, y); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func BenchmarkGradient(b *testing.B) {
	const rows = 128
	time := func(name string, p *Program) {
		b.Run(name, func(b *testing.B) {
			m, random := p.NewMachine(rows), rand.New(rand.NewPCG(5, 6))
			z, y := randomLanes(random, p.Outputs(), rows), randomLanes(random, p.Lanes(), rows)
			for b.Loop() {
				m.Gradient(z, y)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
		})
	}
	for name, loss := range scalarLosses {
		time(name, compile(b, loss.graph, 2))
	}
	time("softmax of 10", compile(b, softmax, 2, 10))
}
