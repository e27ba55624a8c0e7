package objective

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/rowloss"
	"github.com/descent/descent/models"
)

// engineMaker compiles a model's per-row loss once, for the data and its samples.
func engineMaker(model models.Model, shape Shape) (func(Data) *fused.Engine, error) {
	// The row count is a placeholder, unlike the number of classes so that a
	// sum along the wrong axis cannot pass.
	dims := []int{shape.Outputs() + 2}
	if model.Output() == models.Classes {
		dims = append(dims, shape.Outputs())
	}
	g := gorgonia.NewGraph()
	z, y := input(g, "z", dims...), input(g, "y", dims...)
	loss, err := model.Loss(z, y)
	if err != nil {
		return nil, err
	}
	program, err := rowloss.Compile(loss, z, y)
	if err != nil {
		return nil, err
	}
	return func(data Data) *fused.Engine {
		return fused.New(data.Source, fused.Config{
			Outputs:   shape.Outputs(),
			Intercept: shape.Intercept,
			Threads:   data.Threads,
			NewLoss:   func(maxRows int) fused.Loss { return program.NewMachine(maxRows) },
			Lanes:     shape.Outputs(),
			Feed:      targetFeed(model.Output()),
			Static:    data.InMemory(),
		})
	}, nil
}

func input(g *gorgonia.ExprGraph, name string, dims ...int) *gorgonia.Node {
	return gorgonia.NewTensor(g, tensor.Float64, len(dims), gorgonia.WithShape(dims...), gorgonia.WithName(name))
}

// targetFeed presents a tile's targets in the form that output promises a loss.
func targetFeed(output models.Output) func(lanes [][]float64, tile matrix.Span) {
	return func(lanes [][]float64, tile matrix.Span) {
		targets := tile.Block.Target[tile.Lo:tile.Hi]
		switch output {
		case models.Margin:
			kernel.Affine(lanes[0], targets, 2, -1)
		case models.Classes:
			for _, lane := range lanes {
				clear(lane)
			}
			for i, class := range targets {
				lanes[int(class)][i] = 1
			}
		default:
			lanes[0] = targets
		}
	}
}

// Widened returns f with its loss stretched to c·ℓ(z/c, y/c), which rounds off a
// sharp bend and keeps the slopes on either side.
func (f *Function) Widened(c float64) (*Function, error) {
	by := func(factor float64, x *gorgonia.Node) *gorgonia.Node {
		return gorgonia.Must(gorgonia.Mul(gorgonia.NewConstant(factor), x))
	}
	widened, err := New(models.Custom(f.Model.Output(), func(z, y *gorgonia.Node) *gorgonia.Node {
		return by(c, gorgonia.Must(f.Model.Loss(by(1/c, z), by(1/c, y))))
	}), f.Data, f.Shape.Intercept)
	if err != nil {
		return nil, err
	}
	widened.L2, widened.Pinned, widened.passes = f.L2, f.Pinned, f.passes
	return widened, nil
}
