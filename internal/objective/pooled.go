package objective

import (
	"errors"
	"slices"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/matrix"
)

// PooledDiagonal is LossDiagonal that also writes to rows, unless that is empty, each of
// this process's rows' weighted curvature, averaged over the outputs.
func (f *Function) PooledDiagonal(diagonal, cross, rows, x []float64) error {
	f.CountPass()
	if err := f.engine.Diagonal(diagonal, cross, rows, x); err != nil {
		return err
	}
	return errors.Join(f.mean(diagonal), f.mean(cross))
}

// PooledProducts writes to dst about the mean of curvature·[x 1][x 1]ᵀ, for some columns
// of data in memory. share is as in fused.Economy.
func (f *Function) PooledProducts(dst []float64, columns []int, curvature []float64, share float64) (err error) {
	source, _ := f.Data.Source.(*matrix.Matrix)
	layout := source.Layout()
	onlyDense := len(columns) == layout.Dense && columns[len(columns)-1] < layout.Dense
	if onlyDense {
		layout = matrix.Layout{Cols: layout.Dense, Dense: layout.Dense}
	} else {
		if source, err = matrix.KeepColumns(source, columns, f.Data.Threads, nil); err != nil {
			return err
		}
		layout = source.Layout()
	}
	var blocks []*matrix.Block
	for _, b := range source.Blocks() {
		weighted := *b
		if onlyDense {
			weighted.Codes, weighted.Start = nil, nil
		}
		weighted.Weight, curvature = curvature[:b.Rows], curvature[b.Rows:]
		blocks = append(blocks, &weighted)
	}
	f.CountPass()
	engine := fused.New(matrix.New(layout, blocks), fused.Config{Outputs: 1, Intercept: true, Threads: f.Data.Threads, Stop: f.Data.Stop,
		NewLoss: func(maxRows int) fused.Loss { return unitCurvature{ones: slices.Repeat([]float64{1}, maxRows)} }})
	engine.ShareSpace(f.engine)
	if err := engine.EvalHessian(nil, dst, make([]float64, len(columns)+1), fused.Economy{Single: true, Share: share}); err != nil {
		return err
	}
	return f.mean(dst)
}

// unitCurvature has only the method that a Hessian of one score calls.
type unitCurvature struct {
	fused.Loss
	ones []float64
}

func (u unitCurvature) Curvature(z, _ [][]float64) []float64 { return u.ones[:len(z[0])] }
