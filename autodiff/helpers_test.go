package autodiff_test

import (
	"hash"
	"math"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
)

func TestHelperValues(t *testing.T) {
	b := newBuilder(0)
	z := b.given(list(1000, 1001, 1, 2), 2, 2)
	long := b.given(append(make([]float64, 257), 7), 258)
	tail := math.Log1p(math.Exp(-1))
	cases := map[*G.Node][]float64{
		G.Must(autodiff.LogSumExp(z, 1)):                                  {1001 + tail, 2 + tail},
		G.Must(autodiff.LogSumExp(z, 0)):                                  {1000, 1001},
		G.Must(autodiff.CrossEntropy(z, b.given(list(0, 1, 1, 0), 2, 2))): {tail, 1 + tail},
		G.Must(autodiff.Softplus(b.given(list(17)))):                      {17 + math.Log1p(math.Exp(-17))},
		G.Must(autodiff.Index(z, 1, 1)):                                   {1001, 2},
		G.Must(autodiff.Index(long, 0, 1)):                                {0},
		G.Must(autodiff.Index(long, 0, 257)):                              {7},
	}
	machine := G.NewTapeMachine(b.graph)
	defer machine.Close()
	noError(t, machine.RunAll())
	for node, want := range cases {
		checkClose(t, node.Name(), valuesOf(node.Value()), want, 1e-15)
	}
}

func TestHelpersDifferentiateOnGorgoniasMachines(t *testing.T) {
	for _, tape := range []bool{true, false} {
		b := newBuilder(4)
		z := G.Must(atan(G.Must(autodiff.Softplus(b.param(3, 4)))))
		rows := times(G.Must(autodiff.CrossEntropy(z, b.data(3, 4))), G.Must(autodiff.Index(z, 1, 2)))
		cost := G.Must(autodiff.LogSumExp(rows, 0))
		f := compile(t, autodiff.Options{}, cost, b.params...)
		checkDerivatives(t, f, b)
		want := f.gradient(f.start())

		var machine G.VM = G.NewLispMachine(b.graph)
		if tape {
			_, err := G.Grad(cost, b.params...)
			noError(t, err)
			machine = G.NewTapeMachine(b.graph, G.BindDualValues(b.params...))
		}
		noError(t, machine.RunAll())
		grad, err := b.params[0].Grad()
		noError(t, err)
		checkClose(t, "gradient", valuesOf(grad), want, 1e-14)
		noError(t, machine.Close())
	}
}

// usersAtan stands for an op that a user wrote for Gorgonia.
type usersAtan struct{ G.Iop }

func (usersAtan) String() string        { return "atan" }
func (usersAtan) WriteHash(h hash.Hash) { h.Write([]byte("atan")) }

func TestRegisterNamesAUsersOp(t *testing.T) {
	b := newBuilder(0)
	f := compile(t, autodiff.Options{}, G.Must(G.ApplyOp(usersAtan{}, b.param())), b.params...)
	x := list(1)
	checkClose(t, "atan", list(f.value(x), f.gradient(x)[0], f.hessian(x)[0]), list(math.Pi/4, 0.5, -0.5), 1e-15)
}

func TestHelpersRefuse(t *testing.T) {
	b := newBuilder(0)
	z := b.param(2, 3)
	check := func(want string) func(*G.Node, error) {
		return func(_ *G.Node, err error) { t.Helper(); checkError(t, err, want) }
	}
	check("no axis 2")(autodiff.LogSumExp(z, 2))
	check("is nil")(autodiff.LogSumExp(nil, 0))
	check("is nil")(autodiff.CrossEntropy(z, nil))
	check("the targets (3, 2)")(autodiff.CrossEntropy(z, b.data(3, 2)))
	check("position 3")(autodiff.Index(z, 1, 3))
	check("not float64")(autodiff.Softplus(G.NewScalar(b.graph, G.Int)))

	_, err := autodiff.Register(autodiff.Primitive{Name: "atan", Value: math.Sin, First: math.Cos, Second: math.Sin})
	checkError(t, err, "already registered")
	_, err = autodiff.Register(autodiff.Primitive{Name: "half done", Value: math.Sin})
	checkError(t, err, "needs")
}
