package objective

import (
	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/slab"
)

// Standard errors need sums of outer products of the rows. Each is the Hessian
// of a stand-in for the loss, so the engine that forms Hessians forms these too.

// Row is a row with one score, on which its factor in a sum of products may depend.
type Row struct {
	Z, Y    float64
	Columns []float64
	// Weight is that of each of the rows that it stands for.
	Weight float64
}

// WeightedProducts returns the weighted mean of factor·[x 1][x 1]ᵀ over the rows, for
// a loss with one score. It has no rows or columns for the extra parameters.
// factor is called concurrently.
func (f *Function) WeightedProducts(x []float64, factor func(Row) float64) ([]float64, error) {
	return f.hessianBy(x[:f.Shape.Extras().Lo], 0, func(maxRows int) fused.Loss {
		return &givenCurvature{factor: factor, result: make([]float64, maxRows), columns: make([]float64, len(f.Loss.Family.Columns))}
	})
}

// GradientProducts returns Σ g·gᵀ over the total weight, where g is the gradient
// of a row's weighted loss. A row with a count stands for that many.
func (f *Function) GradientProducts(x []float64) ([]float64, error) {
	return f.hessianBy(x, f.Shape.Extra, func(maxRows int) fused.Loss {
		return &outerProduct{Loss: f.Loss.newMachine(maxRows), overlap: make([]float64, maxRows)}
	})
}

// RowGradients is fused.Engine.RowGradients on this process's rows.
func (f *Function) RowGradients(x []float64, visit func(tile matrix.Span, lanes []float64)) error {
	f.CountPass()
	return f.engine.RowGradients(x, visit)
}

// hessianBy gives the stand-in one more lane than the loss has, with each Row.Weight.
func (f *Function) hessianBy(x []float64, extra int, standIn func(maxRows int) fused.Loss) ([]float64, error) {
	cfg, last := f.Loss.engineConfig(f.Data, f.Shape), f.Loss.Lanes()
	cfg.Extra, cfg.NewLoss, cfg.Lanes = extra, standIn, last+1
	cfg.Feed = func(lanes [][]float64, tile matrix.Span) {
		f.Loss.Feed(lanes[:last], tile)
		for i := range lanes[last] {
			lanes[last][i] = tile.Block.WeightOf(tile.Lo+i) / tile.Block.CountOf(tile.Lo+i)
		}
	}
	f.CountPass()
	engine, h := fused.New(f.Data.Source, cfg), slab.Make[float64](len(x)*len(x))
	engine.ShareSpace(f.engine)
	if err := engine.Hessian(h, x); err != nil {
		return nil, err
	}
	return h, f.mean(h)
}

// givenCurvature has only the method that a Hessian of one score calls.
type givenCurvature struct {
	fused.Loss
	factor          func(Row) float64
	result, columns []float64
}

func (g *givenCurvature) Curvature(z, lanes [][]float64) []float64 {
	for i, score := range z[0] {
		for k := range g.columns {
			g.columns[k] = lanes[1+k][i]
		}
		g.result[i] = g.factor(Row{Z: score, Y: lanes[0][i], Columns: g.columns, Weight: lanes[len(lanes)-1][i]})
	}
	return g.result[:len(z[0])]
}

// outerProduct has the Hessian g·gᵀ times its last lane, for the gradient g of the loss.
type outerProduct struct {
	fused.Loss
	overlap []float64
}

func (o *outerProduct) HessVec(z, u, lanes [][]float64) [][]float64 {
	last := len(lanes) - 1
	_, g := o.Gradient(z, lanes[:last])
	overlap := o.overlap[:len(z[0])]
	for i := range overlap {
		overlap[i] = 0
		for k := range g {
			overlap[i] += g[k][i] * u[k][i] * lanes[last][i]
		}
	}
	for _, lane := range g {
		kernel.Mul(lane, lane, overlap)
	}
	return g
}

func (o *outerProduct) Curvature(z, lanes [][]float64) []float64 {
	last := len(lanes) - 1
	_, g := o.Gradient(z, lanes[:last])
	kernel.Mul(g[0], g[0], g[0])
	kernel.Mul(g[0], g[0], lanes[last])
	return g[0]
}
