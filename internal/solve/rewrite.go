package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/optim"
)

// rewriting is the same problem on better columns. A Hessian squares the columns'
// condition, so it cannot tell apart two that agree to six digits, as the higher
// powers of a year do. One of them is then replaced by what the others leave of it.
type rewriting struct {
	solver  *Solver
	columns []int       // the dense columns that were replaced
	shares  [][]float64 // of each column and then of the intercept, in each replacement
	square  mat.LU      // of the shares that the replaced columns have
}

// rewrite returns nil if the basis shows no need for it.
func (s *Solver) rewrite() (*rewriting, error) {
	const needed = 1e-5 // of a column's length
	b, layout, r := s.Basis, s.F.Data.Source.Layout(), new(rewriting)
	var reduced [][]float64
	least := 1.0
	for j, remainder := range b.remainders {
		if remainder == nil {
			continue
		}
		length := b.upper[j*b.size+j]
		least = min(least, length/b.lengths[j])
		shares, sizes := make([]float64, layout.Cols+1), make([]float64, layout.Cols+1)
		for i, share := range remainder {
			shares[b.variable(i)], sizes[b.variable(i)] = share/length, share*b.lengths[i]
		}
		// Any dense column that plays a part can be replaced. Elimination finds the one
		// with the largest part that the earlier replacements have left.
		for a, column := range r.columns {
			kernel.Axpy(sizes, -sizes[column]/reduced[a][column], reduced[a])
		}
		largest := -1
		for column, size := range sizes[:layout.Dense] {
			if math.Abs(size) > 1e-3*b.lengths[j] && (largest < 0 || math.Abs(size) > math.Abs(sizes[largest])) {
				largest = column
			}
		}
		if largest >= 0 {
			r.columns, r.shares, reduced = append(r.columns, largest), append(r.shares, shares), append(reduced, sizes)
		}
	}
	if r.columns == nil || least > needed {
		return nil, nil
	}
	square := mat.NewDense(len(r.columns), len(r.columns), nil)
	square.Apply(func(a, c int, _ float64) float64 { return r.shares[c][r.columns[a]] }, square)
	r.square.Factorize(square)
	f, err := s.F.On(matrix.ReplaceColumns(s.F.Data.Source, r.columns, r.shares))
	if err != nil {
		return nil, err
	}
	r.solver = New(f)
	return r, nil
}

// eachShare visits, for each output, the variable of a replaced column, and each
// variable of the original problem to which it adds a share.
func (r *rewriting) eachShare(visit func(from, to int, share float64)) {
	f := r.solver.F
	outputs, cols := f.Shape.Outputs(), f.Shape.Cols()
	for a, column := range r.columns {
		for j, share := range r.shares[a] {
			for k := range outputs {
				if j < cols || f.Shape.Intercept {
					visit(column*outputs+k, j*outputs+k, share)
				} else if f.Loss.Output.Cuts {
					visit(column, f.Shape.Extras().Lo+f.Loss.FirstCut(), -share)
				}
			}
		}
	}
}

// withoutReplaced returns a copy of v that is zero for the replaced columns.
func (r *rewriting) withoutReplaced(v []float64) []float64 {
	v, outputs := slices.Clone(v), r.solver.F.Shape.Outputs()
	for _, column := range r.columns {
		clear(v[column*outputs : (column+1)*outputs])
	}
	return v
}

// original returns a point of the rewritten problem in the original variables.
func (r *rewriting) original(rewritten []float64) []float64 {
	x := r.withoutReplaced(rewritten)
	r.eachShare(func(from, to int, share float64) { x[to] += share * rewritten[from] })
	return x
}

// point is the inverse of original.
func (r *rewriting) point(x []float64) []float64 {
	outputs, replaced := r.solver.F.Shape.Outputs(), make([]float64, len(x))
	weights := mat.NewDense(len(r.columns), outputs, nil)
	weights.Apply(func(a, k int, _ float64) float64 { return x[r.columns[a]*outputs+k] }, weights)
	_ = r.square.SolveTo(weights, false, weights) // it only warns of a condition that is known to be poor
	for a, column := range r.columns {
		copy(replaced[column*outputs:], weights.RawRowView(a))
	}
	rest := r.original(replaced)
	kernel.Sub(rest, x, rest)
	kernel.Add(replaced, replaced, r.withoutReplaced(rest))
	return replaced
}

// form returns a linear form of the original variables as one of the rewritten.
func (r *rewriting) form(a []float64) []float64 {
	rewritten := r.withoutReplaced(a)
	r.eachShare(func(from, to int, share float64) { rewritten[from] += share * a[to] })
	return rewritten
}

func (s *Solver) minimizeRewritten(ctx context.Context, x0 []float64, method optim.Method, opts optim.Options) (*Result, error) {
	r := s.rewritten
	inOriginal := func(observe func(optim.Iteration) error) func(optim.Iteration) error {
		if observe == nil {
			return nil
		}
		return func(it optim.Iteration) error {
			it.X = r.original(it.X)
			return observe(it)
		}
	}
	r.solver.Tol, r.solver.warm, r.solver.Watch, opts.Observer = s.Tol, s.warm, inOriginal(s.Watch), inOriginal(opts.Observer)
	res, err := r.solver.Minimize(ctx, r.point(x0), method, opts)
	if res != nil {
		res.X = r.original(res.X)
	}
	return res, err
}

// Conditioned returns the objective and a point in the variables in which its Hessian
// has the most digits, and the function that takes a linear form there.
func (s *Solver) Conditioned(x []float64) (*objective.Function, []float64, func(form []float64) []float64) {
	if r := s.rewritten; r != nil {
		return r.solver.F, r.point(x), r.form
	}
	return s.F, x, func(form []float64) []float64 { return form }
}
