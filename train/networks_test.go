package train_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// These are small programs of the kinds that Gorgonia's users write. Their
// images are 8 × 8, with a bright bar in one of four places.
const barBatch, barSide, barPixels, barClasses = 16, 8, 64, 4

type barProgram struct {
	t      *testing.T
	random *rand.Rand
	x, y   *G.Node
	params G.Nodes
}

func newBarProgram(t *testing.T, dtype tensor.Dtype) *barProgram {
	g := G.NewGraph()
	return &barProgram{
		t: t, random: rand.New(rand.NewPCG(1, 1)),
		x: G.NewMatrix(g, dtype, G.WithShape(barBatch, barPixels), G.WithName("x")),
		y: G.NewMatrix(g, dtype, G.WithShape(barBatch, barClasses), G.WithName("y")),
	}
}

func (p *barProgram) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *barProgram) tensorOf(value func(i int) float64, shape ...int) *tensor.Dense {
	t := tensor.New(tensor.Of(p.x.Dtype()), tensor.WithShape(shape...))
	for i := range t.Size() {
		if t.Dtype() == G.Float32 {
			t.Set(i, float32(value(i)))
		} else {
			t.Set(i, value(i))
		}
	}
	return t
}

func (p *barProgram) param(shape ...int) *G.Node {
	value := p.tensorOf(func(int) float64 { return 0.2 * p.random.NormFloat64() }, shape...)
	p.params = append(p.params, G.NodeFromAny(p.x.Graph(), value, G.WithName(fmt.Sprint("param", len(p.params)))))
	return p.params[len(p.params)-1]
}

func (p *barProgram) affine(x, w *G.Node) *G.Node {
	return G.Must(G.BroadcastAdd(G.Must(G.Mul(x, w)), p.param(1, w.Shape()[1]), nil, []byte{0}))
}

func (p *barProgram) layer(x *G.Node, units int) *G.Node {
	return p.affine(x, p.param(x.Shape()[1], units))
}

func (p *barProgram) bindBatch() (classes []int) {
	for range barBatch {
		classes = append(classes, p.random.IntN(barClasses))
	}
	indicator := map[bool]float64{true: 1}
	p.check(G.Let(p.y, p.tensorOf(func(i int) float64 { return indicator[classes[i/barClasses] == i%barClasses] }, barBatch, barClasses)))
	p.check(G.Let(p.x, p.tensorOf(func(i int) float64 {
		class, position := classes[i/barPixels], []int{i % barSide, i % barPixels / barSide}
		return 0.9*indicator[position[class/2]/2 == 1+class%2] + 0.1*p.random.Float64()
	}, barBatch, barPixels)))
	return classes
}

// train returns the mean cost of the last ten steps. The first few have the
// machine run too, as a loop does in which only the solver's line was changed.
func (p *barProgram) train(cost *G.Node, params G.Nodes, method optim.Method, steps int) (mean float64) {
	p.t.Helper()
	_, err := G.Grad(cost, params...)
	p.check(err)
	machine := G.NewTapeMachine(cost.Graph(), G.BindDualValues(params...))
	defer machine.Close()
	solver := train.NewSolver(cost, method, optim.Options{})
	for step := range steps {
		if p.bindBatch(); step < 2 {
			p.check(machine.RunAll())
		}
		p.check(solver.Step(G.NodesToValueGrads(params)))
		if machine.Reset(); step >= steps-10 {
			mean += solver.Cost() / 10
		}
	}
	return mean
}

func (p *barProgram) crossEntropy(scores *G.Node) *G.Node {
	return G.Must(G.Neg(G.Must(G.Mean(G.Must(G.Sum(G.Must(G.HadamardProd(G.Must(G.LogSoftMax(scores)), p.y)), 1))))))
}

// expectRightAnswers asks Gorgonia's own machine, in evaluation mode, about a new batch.
func (p *barProgram) expectRightAnswers(scores *G.Node) {
	p.t.Helper()
	machine := G.NewTapeMachine(scores.Graph().SubgraphRoots(scores), G.EvalMode())
	defer machine.Close()
	classes := p.bindBatch()
	p.check(machine.RunAll())
	answers, err := tensor.Argmax(scores.Value().(tensor.Tensor), 1)
	p.check(err)
	if got := fmt.Sprint(answers.Data()); got != fmt.Sprint(classes) {
		p.t.Errorf("the answers are %v, want %v", got, classes)
	}
}

func TestConvnetTrains(t *testing.T) {
	for name, c := range map[string]struct {
		dtype  tensor.Dtype
		method optim.Method
	}{
		"float32, Adam":   {G.Float32, optim.Adam{Rate: 0.01}},
		"float64, L-BFGS": {G.Float64, optim.LBFGS{}},
	} {
		t.Run(name, func(t *testing.T) {
			p := newBarProgram(t, c.dtype)
			h, one, two := G.Must(G.Reshape(p.x, []int{barBatch, 1, barSide, barSide})), []int{1, 1}, []int{2, 2}
			for _, filters := range []int{4, 8} {
				h = G.Must(G.Conv2d(h, p.param(filters, h.Shape()[1], 3, 3), []int{3, 3}, one, one, one))
				h = G.Must(G.Dropout(G.Must(G.MaxPool2D(G.Must(G.Rectify(h)), two, []int{0, 0}, two)), 0.1))
			}
			scores := p.layer(G.Must(G.Reshape(h, []int{barBatch, 32})), barClasses)
			if cost := p.train(p.crossEntropy(scores), p.params, c.method, 100); !(cost < math.Log(barClasses)/4) {
				t.Errorf("the cost is %g", cost)
			}
			p.expectRightAnswers(scores)
		})
	}
}

func TestBatchNormIsReadyForEvaluation(t *testing.T) {
	p := newBarProgram(t, G.Float32)
	shifted := G.Must(G.Add(p.layer(p.x, 8), G.NewConstant(float32(20)))) // only the running mean can undo this
	h, _, _, _, err := G.BatchNorm(shifted, p.param(1, 8), p.param(1, 8), 0.1, 1e-5)
	scores := p.layer(G.Must(G.Tanh(G.Must(h, err))), barClasses)
	p.train(p.crossEntropy(scores), p.params, optim.Adam{Rate: 0.02}, 150)
	p.expectRightAnswers(scores)
}

// The best guess that ignores the image has a cross-entropy of 0.53 a pixel, and
// a perfect one 0.2.
func TestStackedDenoisingAutoencoderTrains(t *testing.T) {
	p := newBarProgram(t, G.Float64)
	h := p.x
	for layer, units := range []int{16, 8} {
		first := len(p.params)
		w, b := p.param(h.Shape()[1], units), p.param(1, units)
		encode := func(x *G.Node) *G.Node {
			return G.Must(G.Sigmoid(G.Must(G.BroadcastAdd(G.Must(G.Mul(x, w)), b, nil, []byte{0}))))
		}
		corrupted := G.Must(G.HadamardProd(h, G.BinomialRandomNode(h.Graph(), G.Float64, 1, 0.8, h.Shape()...)))
		decoded := G.Must(G.Sigmoid(p.affine(encode(corrupted), G.Must(G.Transpose(w)))))
		cost := p.train(G.Must(G.Mean(G.Must(G.BinaryXent(decoded, h)))), p.params[first:], optim.Adam{Rate: 0.03}, 150)
		if layer == 0 && !(cost < 0.25) {
			t.Errorf("the first layer's cost is %g", cost)
		}
		h = encode(h)
	}
	scores := p.layer(h, barClasses)
	solver := train.NewSolver(p.crossEntropy(scores), optim.Adam{Rate: 0.03}, optim.Options{})
	for range 60 {
		p.bindBatch()
		p.check(solver.Step(G.NodesToValueGrads(p.params)))
	}
	p.expectRightAnswers(scores)
}

// Without the latent code the cost cannot fall below 64 × 0.53 = 34.
func TestVariationalAutoencoderTrains(t *testing.T) {
	p := newBarProgram(t, G.Float32)
	half := G.NewConstant(float32(0.5))
	h := G.Must(G.Rectify(p.layer(p.x, 16)))
	mean, logVariance := p.layer(h, 2), p.layer(h, 2)
	noise := G.GaussianRandomNode(h.Graph(), G.Float32, 0, 1, barBatch, 2)
	code := G.Must(G.Add(mean, G.Must(G.HadamardProd(G.Must(G.Exp(G.Must(G.Mul(logVariance, half)))), noise))))
	decoded := G.Must(G.Sigmoid(p.layer(G.Must(G.Rectify(p.layer(code, 16))), barPixels)))
	divergence := G.Must(G.Sub(G.Must(G.Add(G.Must(G.Square(mean)), G.Must(G.Expm1(logVariance)))), logVariance))
	total := G.Must(G.Add(G.Must(G.Sum(G.Must(G.BinaryXent(decoded, p.x)))), G.Must(G.Mul(G.Must(G.Sum(divergence)), half))))
	if cost := p.train(G.Must(G.Div(total, G.NewConstant(float32(barBatch)))), p.params, optim.Adam{Rate: 0.01}, 400); !(cost < 20) {
		t.Errorf("the cost is %g", cost)
	}
}
