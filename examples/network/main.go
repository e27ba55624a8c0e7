// Network teaches a small neural network to tell three spirals apart. It uses
// Newton-CG, which takes exact Hessian-vector products and no learning rate.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const rows, hidden, classes = 300, 12, 3

func main() {
	result, accuracy, err := run()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations: cost %.4f, accuracy on new points %.1f%%\n",
		result.Status, result.Iterations, result.F, 100*accuracy)
}

func run() (result *optim.Result, accuracy float64, err error) {
	g, random := G.NewGraph(), rand.New(rand.NewPCG(1, 2))
	input := func(name string, shape ...int) (*G.Node, []float64) {
		values := make([]float64, tensor.Shape(shape).TotalSize())
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return G.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), G.WithName(name)), values
	}
	var params G.Nodes
	penalty := G.NewConstant(0.0)
	layer := func(name string, in *G.Node, width int) *G.Node {
		w, _ := input("w"+name, in.Shape()[1], width)
		b, _ := input("b"+name, width)
		params = append(params, w, b)
		penalty = G.Must(G.Add(penalty, G.Must(G.Sum(G.Must(G.Square(w))))))
		return G.Must(G.BroadcastAdd(G.Must(G.Mul(in, w)), b, nil, []byte{0}))
	}
	x, points := input("x", rows, 2)
	y, labels := input("y", rows, classes)
	scores := layer("2", G.Must(G.Tanh(layer("1", x, hidden))), classes)
	loss := G.Must(G.Mean(G.Must(autodiff.CrossEntropy(scores, y))))
	cost := G.Must(G.Add(loss, G.Must(G.Mul(G.NewConstant(1e-4), penalty))))

	drawSpirals(points, labels, random)
	if result, err = train.Minimize(context.Background(), cost, params, optim.NewtonCG{}, optim.Options{}); err != nil {
		return nil, 0, err
	}

	// The nodes now hold the fitted weights, so Gorgonia's machine can predict.
	drawSpirals(points, labels, random)
	var predicted G.Value
	G.Read(scores, &predicted)
	machine := G.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		return nil, 0, err
	}
	for i := range rows {
		accuracy += labels[i*classes+floats.MaxIdx(predicted.Data().([]float64)[i*classes:][:classes])] / rows
	}
	return result, accuracy, nil
}

// drawSpirals writes random points and their one-hot classes.
func drawSpirals(points, labels []float64, random *rand.Rand) {
	clear(labels)
	for i := range rows {
		class, radius := i%classes, 0.3+2*random.Float64()
		angle := 2*math.Pi*float64(class)/classes + 2*radius + 0.2*random.NormFloat64()
		points[2*i], points[2*i+1] = radius*math.Cos(angle), radius*math.Sin(angle)
		labels[i*classes+class] = 1
	}
}
