package solve

import (
	"math"
	"slices"
	"sync"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/linalg"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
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
//
// It starts from the normal equations. Those lose the digits of a column that the
// earlier ones nearly explain, so such a column is replaced by what they leave of
// it, and the products of that remainder are summed from the rows again. This is
// as accurate as a QR factorization, costs a pass only where it is needed, and
// works on disk and across processes.
type Basis struct {
	Factor
	Aliases []Alias
	lengths []float64 // of the columns, by position
}

// BasisOptions says how finely NewBasis tells columns apart.
type BasisOptions struct {
	Intercept bool
	// Fine keeps columns that only least squares can fit.
	Fine bool
	// Origins holds, for each dense column, how far it was moved by centring. Its
	// values carry the rounding errors of numbers of that size.
	Origins []float64
}

// Shares of a column's squared length that the earlier columns leave unexplained.
const (
	wellConditioned = 1e-7 // above this, the normal equations lose little
	// Below these, a column counts as collinear. Any loss can be fitted with a dense
	// column that is rewritten, and least squares with one that is nearer still.
	sparseAliased = 1e-12
	denseAliased  = 1e-18
	fineAliased   = 1e-22
)

var squaresLoss = sync.OnceValues(func() (*objective.Loss, error) { return objective.Compile(models.Linear(), 0) })

// NewBasis factors the data's columns.
func NewBasis(data objective.Data, opts BasisOptions) (*Basis, error) {
	loss, err := squaresLoss()
	if err != nil {
		return nil, err
	}
	f, err := objective.New(loss, data, opts.Intercept)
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
	e := &elimination{Basis: b, f: f, gram: gram, opts: opts, aliases: make([]*Alias, size)}
	return b, e.run()
}

func (b *Basis) leastPivot() float64 {
	least := 1.0
	for j, length := range b.lengths {
		rest := b.upper[j*b.size+j] / length
		least = math.Min(least, rest*rest)
	}
	return least
}

// refined reports whether some column that is kept had to be replaced.
func (b *Basis) refined() bool {
	return slices.ContainsFunc(b.remainders, func(r []float64) bool { return r != nil })
}

// elimination builds a Basis. All its vectors are by position.
type elimination struct {
	*Basis
	f       *objective.Function
	opts    BasisOptions
	gram    []float64 // of the columns as they are
	aliases []*Alias  // nil for a column that is still kept
}

func (e *elimination) run() error {
	const mostRounds = 12
	e.remainders = make([][]float64, e.size)
	for round, settled := 1, false; !settled; round++ {
		err := e.sumProducts()
		if err == nil {
			settled, err = e.eliminate(round >= mostRounds)
		}
		if err != nil {
			return err
		}
	}
	for _, alias := range e.aliases {
		if alias != nil {
			e.Aliases = append(e.Aliases, *alias)
		}
	}
	return nil
}

// eliminate is a Cholesky factorization that skips columns: those that are
// aliased, and those whose remainder must be measured before it can tell.
func (e *elimination) eliminate(lastRound bool) (settled bool, err error) {
	const panelRows = 64 // the later rows are brought up to date once for so many
	n, u := e.size, e.upper
	sizes, remainders := make([]float64, n), slices.Clone(e.remainders)
	for j := range sizes {
		sizes[j] = math.Sqrt(u[j*n+j])
	}
	var kept []int
	settled = true
	for j := range n {
		if err := e.f.Data.Stopped(); err != nil {
			return false, err
		}
		if j > 0 && j%panelRows == 0 && len(kept) > 0 && kept[len(kept)-1] >= j-panelRows {
			linalg.SubtractRows(u, n, j-panelRows, j, e.f.Data.Threads)
		}
		row, keep := u[j*n:(j+1)*n], e.aliases[j] == nil
		full := float64(len(kept)) >= e.f.Totals.Rows
		if keep && (full || !(row[j] > wellConditioned*e.lengths[j]*e.lengths[j])) {
			remainder, doubt := e.regress(j, kept, sizes)
			floor := e.leastRemainder(j, remainder)
			switch {
			case !full && !lastRound && row[j]+doubt > floor && row[j] < wellConditioned*sizes[j]*sizes[j]:
				remainders[j], keep, settled = remainder, false, false
			case full || !(row[j] > max(floor, doubt)):
				e.setAside(j, remainder)
				keep = false
			}
		}
		if !keep {
			objective.Isolate(u, n, j, 1)
			continue
		}
		kept = append(kept, j)
		kernel.Affine(row[j:], row[j:], 1/math.Sqrt(row[j]), 0)
		for i := j + 1; i < n && i%panelRows != 0; i++ {
			kernel.Axpy(u[i*n+i:(i+1)*n], -row[i], row[i:])
		}
	}
	return e.adopt(remainders) && settled, nil
}

// adopt takes the remainders for the next round, but none that involves a column
// which has been set aside. It reports whether no kept column lost its own.
func (e *elimination) adopt(remainders [][]float64) (intact bool) {
	intact = true
	for j, remainder := range remainders {
		for i, share := range remainder {
			if share != 0 && e.aliases[i] != nil {
				remainders[j], intact = nil, intact && e.aliases[j] != nil
				break
			}
		}
	}
	e.remainders = remainders
	return intact
}

// regress returns the combination of the original columns that the kept ones
// leave of column j, and the error that rounding may have left in its pivot.
func (e *elimination) regress(j int, kept []int, sizes []float64) (remainder []float64, doubt float64) {
	n := e.size
	shares, remainder, reach := make([]float64, j), make([]float64, n), 0.0
	add := func(i int, share float64) {
		if reach += math.Abs(share) * sizes[i]; e.remainders[i] == nil {
			remainder[i] += share
		} else {
			kernel.Axpy(remainder, share, e.remainders[i])
		}
	}
	add(j, 1)
	for _, i := range slices.Backward(kept) {
		row := e.upper[i*n : (i+1)*n]
		shares[i] = (row[j] - kernel.Dot(row[i+1:j], shares[i+1:])) / row[i]
		add(i, -shares[i])
	}
	return remainder, 1e-14 * reach * reach
}

// leastRemainder is the squared length below which a remainder counts for nothing.
func (e *elimination) leastRemainder(j int, remainder []float64) float64 {
	share, noise := sparseAliased, 0.0
	if e.opts.Fine {
		share = fineAliased
	} else if e.f.Data.Source.Layout().Dense > 0 {
		share = denseAliased
	}
	for i, value := range remainder {
		size := e.lengths[i]
		if column := e.variable(i); column < len(e.opts.Origins) {
			size += math.Abs(e.opts.Origins[column])
		}
		noise += 4e-16 * math.Abs(value) * size
	}
	return max(share*e.lengths[j]*e.lengths[j], noise*noise)
}

func (e *elimination) setAside(j int, remainder []float64) {
	alias := &Alias{Column: e.variable(j)}
	for i, share := range remainder[:j] {
		if math.Abs(share)*e.lengths[i] > 1e-6*e.lengths[j] {
			alias.Of = append(alias.Of, e.variable(i))
		}
	}
	slices.Sort(alias.Of)
	e.aliases[j] = alias
}

// sumProducts puts into upper the products of the columns, with each remainder in
// the place of its column.
func (e *elimination) sumProducts() error {
	n := e.size
	copy(e.upper, e.gram)
	var replaced []int
	for j, remainder := range e.remainders {
		if remainder != nil {
			replaced = append(replaced, j)
		}
	}
	if replaced == nil {
		return nil
	}
	sums, err := e.remainderProducts(replaced)
	if err != nil {
		return err
	}
	set := func(i, j int, sum float64) { e.upper[min(i, j)*n+max(i, j)] = sum / e.f.Totals.Weight }
	m, cols := len(replaced), e.f.Shape.Cols()
	for b, j := range replaced {
		for variable := range n {
			if i := e.position(variable); e.remainders[i] == nil {
				set(i, j, sums[variable*m+b])
			}
		}
		for a, i := range replaced {
			set(i, j, sums[(cols+1+a)*m+b])
		}
	}
	return nil
}

// remainderProducts returns [X 1 E]ᵀ·diag(weights)·E, where E holds the remainders.
func (e *elimination) remainderProducts(replaced []int) ([]float64, error) {
	const tileRows = 96
	data, m := e.f.Data, len(replaced)
	layout := data.Source.Layout()
	shares := make([]float64, (layout.Cols+1)*m)
	for b, j := range replaced {
		for i, share := range e.remainders[j] {
			shares[e.variable(i)*m+b] = share
		}
	}
	ones, buffers := layout.Cols*m, make([][]float64, parallel.Threads(data.Threads))
	return data.Sum(ones+m+m*m, func(worker int, sums []float64, span matrix.Span) {
		scratch := slab.Zeroed(&buffers[worker], 2*tileRows*m)
		for tile := range span.Tiles(tileRows) {
			plain, weighted := scratch[:tile.Len()*m], scratch[tileRows*m:][:tile.Len()*m]
			layout.Mul(plain, tile, shares, m)
			for i := range tile.Len() {
				row := plain[i*m : (i+1)*m]
				kernel.Add(row, row, shares[ones:])
				kernel.Affine(weighted[i*m:(i+1)*m], row, tile.Block.WeightOf(tile.Lo+i), 0)
				kernel.Add(sums[ones:ones+m], sums[ones:ones+m], weighted[i*m:(i+1)*m])
			}
			layout.AddTransposed(sums, tile, weighted, m)
			kernel.Gemm(m, m, tile.Len(), plain, 1, m, weighted, m, sums[ones+m:], m)
		}
	})
}
