package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/slab"
	"github.com/descent/descent/models"
)

// Alias is a column that is a linear combination of earlier ones.
type Alias struct {
	Column int
	Of     []int // the number of columns stands for the intercept
}

// Basis is a triangular factor of the weighted [1 X], in which the aliased
// columns have been set aside.
type Basis struct {
	Factor
	Aliases []Alias
	lengths []float64 // of the columns, by position
	fromQR  bool
}

// Shares of a column's squared length that the earlier columns leave unexplained.
const (
	wellConditioned = 1e-7  // above this, the normal equations lose little
	gramAliased     = 1e-12 // the least that the normal equations can tell from zero
	qrAliased       = 1e-22 // and the least that QR can
	mostQRWork      = 2e10
)

// NewBasis factors the data's columns. With useQR it tells apart columns that
// are too close for the normal equations, which only LeastSquares can then fit.
func NewBasis(data objective.Data, intercept, useQR bool) (*Basis, error) {
	f, err := objective.New(models.Linear(), data, intercept)
	if err != nil {
		return nil, err
	}
	size := f.Shape.Size()
	hessian, gram := slab.Make[float64](size*size), slab.Make[float64](size*size)
	if err := f.LossHessian(hessian, make([]float64, size), fused.Economy{}); err != nil {
		return nil, err
	}
	// The intercept comes first, so that it is never the one to be set aside.
	b := &Basis{Factor: Factor{size: size, shift: size - f.Shape.Cols()}, lengths: make([]float64, size)}
	for i := range size {
		for j := range size {
			gram[b.position(i)*size+b.position(j)] = hessian[i*size+j]
		}
		b.lengths[b.position(i)] = math.Sqrt(hessian[i*size+i])
	}
	b.upper = hessian
	copy(b.upper, gram)
	if linalg.Cholesky(b.upper, size, data.Threads) && b.leastPivot() >= wellConditioned {
		return b, nil
	}
	if b.fromQR = useQR && f.Totals.Rows*float64(size*size) <= mostQRWork; b.fromQR {
		r, err := b.reduceRows(f)
		if err != nil {
			return nil, err
		}
		b.orthogonalize(r)
	} else {
		b.eliminate(gram)
	}
	return b, nil
}

func (b *Basis) leastPivot() float64 {
	least := 1.0
	for j, length := range b.lengths {
		rest := b.upper[j*b.size+j] / length
		least = math.Min(least, rest*rest)
	}
	return least
}

// eliminate is a Cholesky factorization that skips aliased columns.
func (b *Basis) eliminate(gram []float64) {
	n := b.size
	b.upper = gram
	for j := range n {
		row := gram[j*n : (j+1)*n]
		if !(row[j] > gramAliased*b.lengths[j]*b.lengths[j]) {
			b.setAside(j)
			continue
		}
		kernel.Affine(row[j:], row[j:], 1/math.Sqrt(row[j]), 0)
		for i := j + 1; i < n; i++ {
			kernel.Axpy(gram[i*n+i:(i+1)*n], -row[i], row[i:])
		}
	}
}

// reduceRows returns R of the QR factorization, folding in a few rows at a time.
func (b *Basis) reduceRows(f *objective.Function) ([]float64, error) {
	n, layout := b.size, f.Data.Source.Layout()
	stack := blas64.General{Rows: n + max(256, 2*n), Cols: n, Stride: n}
	stack.Data = make([]float64, stack.Rows*n)
	tau, work := make([]float64, n), make([]float64, 64*n)
	filled := n
	fold := func() {
		lapack64.Geqrf(stack, tau, work, len(work))
		for i := range stack.Rows {
			clear(stack.Data[i*n : i*n+min(i, n)])
		}
		filled = n
	}
	err := matrix.NewWalk(f.Data.Source, 1).Part(0, 0, 1, func(span matrix.Span) {
		for i := span.Lo; i < span.Hi; i++ {
			row := stack.Data[filled*n : (filled+1)*n]
			row[0] = 1
			layout.Expand(row[b.shift:], span.Block, i)
			kernel.Affine(row, row, math.Sqrt(span.Block.WeightOf(i)), 0)
			if filled++; filled == stack.Rows {
				fold()
			}
		}
	})
	fold()
	r := stack.Data[:n*n]
	kernel.Affine(r, r, 1/math.Sqrt(f.Totals.Weight), 0)
	return r, err
}

// orthogonalize triangulates r anew by Gram-Schmidt, skipping aliased columns,
// whose rounding noise Householder's method would take for a direction.
func (b *Basis) orthogonalize(r []float64) {
	n := b.size
	q := make([]float64, n*n)
	kernel.Transpose(q, r, n, n)
	clear(b.upper)
	for j := range n {
		column := q[j*n : (j+1)*n]
		for range 2 {
			for i := range j {
				overlap := kernel.Dot(q[i*n:(i+1)*n], column)
				b.upper[i*n+j] += overlap
				kernel.Axpy(column, -overlap, q[i*n:(i+1)*n])
			}
		}
		rest := kernel.Dot(column, column)
		if !(rest > qrAliased*b.lengths[j]*b.lengths[j]) {
			b.setAside(j)
			clear(column)
			continue
		}
		b.upper[j*n+j] = math.Sqrt(rest)
		kernel.Affine(column, column, 1/math.Sqrt(rest), 0)
	}
}

// setAside records which columns make up the one at position j, whose column
// of the factor is complete above the diagonal, and cuts it out of the factor.
func (b *Basis) setAside(j int) {
	n := b.size
	alias, share := Alias{Column: b.variable(j)}, make([]float64, j)
	for i := j - 1; i >= 0; i-- {
		row := b.upper[i*n : (i+1)*n]
		share[i] = (row[j] - kernel.Dot(row[i+1:j], share[i+1:])) / row[i]
		if math.Abs(share[i])*b.lengths[i] > 1e-6*b.lengths[j] {
			alias.Of = append(alias.Of, b.variable(i))
		}
	}
	slices.Sort(alias.Of)
	b.Aliases = append(b.Aliases, alias)
	objective.Isolate(b.upper, n, j, 1)
}
