package autodiff_test

import (
	"fmt"
	"math"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
)

func ExampleCompile() {
	g := G.NewGraph()
	rows := tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float64{1, 2, 3, 4, 5, 7}))
	x := G.NodeFromAny(g, rows, G.WithName("x"))
	w := G.NewVector(g, G.Float64, G.WithShape(2), G.WithName("w"))
	cost := G.Must(G.Sum(G.Must(G.Square(G.Must(G.Mul(x, w))))))

	f, err := autodiff.Compile(cost, w)
	if err != nil {
		panic(err)
	}
	at, grad, product := []float64{0.3, -0.2}, make([]float64, 2), make([]float64, 2)
	value, err := f.Eval(grad, at)
	if err != nil {
		panic(err)
	}
	if err := f.HessVec(product, at, []float64{1, 2}); err != nil {
		panic(err)
	}
	fmt.Printf("%.2f %.1f %.0f\n%v\n", value, grad, product, f.Path())
	// Output:
	// 0.03 [1.4 1.8] [266 374]
	// fused: the cost sums a loss of X·W over the rows; X is 3 × 2 and W is 2 × 1
}

var cosh, errCosh = autodiff.Register(autodiff.Primitive{Name: "cosh", Value: math.Cosh, First: math.Sinh, Second: math.Cosh})

func ExampleRegister() {
	if errCosh != nil {
		panic(errCosh)
	}
	x := G.NewScalar(G.NewGraph(), G.Float64, G.WithName("x"))
	f, err := autodiff.Compile(G.Must(cosh(x)), x)
	if err != nil {
		panic(err)
	}
	slope := make([]float64, 1)
	value, err := f.Eval(slope, []float64{math.Ln2})
	fmt.Printf("%.2f %.2f %v\n", value, slope, err)
	// Output: 1.25 [0.75] <nil>
}
