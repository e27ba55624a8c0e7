// Package additive fits a sum of curves, categories, pairs and words, and estimates
// how much each should be penalized. docs/additive.md describes the method.
//
// No matrix of all the coefficients is formed. Each term keeps its own banded part of
// the Hessian, which serves both to estimate its penalties and to precondition the
// search for the coefficients. A pass costs a few operations for each term and row.
package additive

import (
	"math"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/optim"
)

// Options are the settings of a fit.
type Options struct {
	// FindPairs adds the pairs of the schema's sides that earn their place.
	FindPairs bool
	// Ridge is the penalty, beside the mean loss, of the columns that have none of their own.
	Ridge float64
	// Tol is how far above its least value the objective may end, as a share of it.
	Tol float64
	// Observer, if set, sees each step. Its error ends the fit.
	Observer func(optim.Iteration) error
}

// Fit is an additive model while it is fitted. Whenever Run ends, it holds the best
// model so far.
type Fit struct {
	Iterations, Evaluations int

	opts   Options
	schema *terms.Schema
	shape  objective.Shape
	loss   *objective.Loss
	totals objective.Totals
	rows   *rowSet

	workers        []*worker
	scores, extras int
	distinct       float64 // see setting

	sides []*side
	tried map[[2]*side]bool
	terms []*term
	plain *term // nil if there is none

	x, lossGrad  []float64 // the terms' coefficients, then the extra parameters
	sum, penalty float64   // the weighted sum of the losses, and the penalty, at x
	gap          float64
	moves        []move
	stride       float64 // scales the preconditioner

	survey                      survey
	dispersion, leastDispersion float64
	discount, caution           float64 // see setting
	reach                       float64 // over which the loss's kinks are rounded off
	extraShape                  *envelope
	extraFactor                 []float64
}

// New prepares the fit of a schema's terms, given the objective on its encoded rows.
func New(base *objective.Function, schema *terms.Schema, opts Options) (*Fit, error) {
	f := &Fit{
		opts: opts, schema: schema, shape: base.Shape, loss: base.Loss, totals: base.Totals, tried: map[[2]*side]bool{},
		scores: base.Shape.Outputs(), extras: base.Shape.Extra, extraShape: denseEnvelope(base.Shape.Extra),
		distinct: 1, stride: 1, discount: 1, sum: math.NaN(),
	}
	if f.loss.ShiftInvariant {
		f.distinct = 1 - 1/float64(f.scores)
	}
	f.rows = newRowSet(base.Data, f.tileRows())
	for range f.rows.Threads {
		f.workers = append(f.workers, &worker{})
	}
	f.useLoss(f.loss)
	if err := f.makeTerms(); err != nil {
		return nil, err
	}
	start := base.Start(0)
	f.x = slices.Concat(make([]float64, f.place(f.terms)), f.shape.Extras().Of(start))
	if f.shape.Intercept {
		intercepts := f.plain.of(f.x, f.scores)[len(f.plain.columns)*f.scores:]
		copy(intercepts, f.shape.Biases().Of(start))
		f.centreScores(intercepts)
	}
	return f, nil
}

func (f *Fit) tileRows() int {
	if f.scores > 1 {
		return 256
	}
	return 512
}

func (f *Fit) useLoss(loss *objective.Loss) {
	for _, w := range f.workers {
		w.loss = loss.NewMachine(f.tileRows())
	}
}

func (f *Fit) makeTerms() error {
	var plain []int
	layout, entries, codes := f.schema.Layout(), 0, 0
	alone := map[string]bool{} // the variables that have a term of their own
	for _, e := range f.schema.Effects() {
		columns := make([]int, e.Size)
		for i := range columns {
			columns[i] = e.First + i
		}
		var s *side
		switch {
		case e.First < layout.Dense:
		case e.Product != nil:
			if m := e.Product.Margins[0]; len(e.Product.Margins) == 1 && e.Shrunk {
				s, alone[m.Name()] = &side{Margin: m, slot: entries}, true
			}
			entries += e.Product.Entries()
		case e.Feature != nil:
			if at := slices.IndexFunc(f.schema.Sides(), func(m terms.Margin) bool { return m.Column == e.Feature.Name }); at >= 0 {
				s = &side{Margin: f.schema.Sides()[at], slot: codes}
			}
			alone[e.Name] = true
			codes++
		}
		if !e.Shrunk {
			plain = append(plain, columns...)
			continue
		}
		var b basis
		if s != nil && e.Size < mostViewColumns {
			s.first, s.views = e.First, map[int]*view{}
			b, f.sides = line{s.at(s.resolution())}, append(f.sides, s)
		} else {
			b = newSelection(columns, layout.Cols)
		}
		t, err := newTerm(e, b)
		if err != nil {
			return err
		}
		t.columns, f.terms = columns, append(f.terms, t)
	}
	for _, t := range f.terms {
		if m := t.margins(); t.isPair() {
			t.pure = [2]bool{alone[m[0].Name()], alone[m[1].Name()]}
		}
	}
	if f.plain = newPlainTerm(plain, layout.Cols, f.shape.Intercept, f.opts.Ridge*f.totals.Weight); f.plain != nil {
		f.terms = append(f.terms, f.plain)
	}
	return nil
}

// place gives the terms their offsets, and returns the number of their coefficients.
func (f *Fit) place(all []*term) (size int) {
	for _, t := range all {
		t.offset, size = size, size+t.size*f.scores
	}
	return size
}

// each visits terms on all threads.
func (f *Fit) each(all []*term, visit func(*term, *scratch)) {
	parallel.For(f.rows.Threads, len(all), func(id, i int) { visit(all[i], &f.workers[id].scratch) })
}

// Run fits the model, and reports whether the coefficients reached their optimum.
func (f *Fit) Run() (converged bool, err error) {
	if err := f.measureGrams(f.terms); err != nil {
		return false, err
	}
	if err := f.restart(); err != nil {
		return false, err
	}
	if math.IsNaN(f.sum) || math.IsInf(f.sum, 0) {
		return false, optim.ErrNotFinite
	}
	if f.opts.FindPairs {
		err = f.findPairs()
	} else {
		const updates = 40 // a formula's few terms are cheap to settle closely
		err = f.tune(updates)
	}
	if err == nil {
		err = f.prune(f.isUseless)
	}
	if err != nil {
		return false, err
	}
	const mostSteps = 2000
	scale := max(f.dispersion, min(math.Abs(f.sum+f.penalty), f.dispersion*f.totals.Count/2))
	return f.minimize(mostSteps, f.opts.Tol*scale)
}

// findPairs fits the terms that there are, and then adds pairs in rounds. Each round
// takes more, as each pair that is left has less to give.
func (f *Fit) findPairs() error {
	const rounds, firstPairs, firstUpdates, roundUpdates, lastUpdates = 3, 8, 3, 2, 2
	if err := f.tune(firstUpdates); err != nil {
		return err
	}
	for round := range rounds {
		grown, err := f.grow(int(firstPairs*math.Sqrt(float64(f.scores))) * (round + 1))
		if err != nil {
			return err
		}
		if !grown {
			break
		}
		if err := f.tune(roundUpdates); err != nil {
			return err
		}
		if err := f.prune(f.isWeakPair); err != nil {
			return err
		}
	}
	return f.tune(lastUpdates)
}

// isWeakPair asks more of a pair than of other terms, since it was picked from many.
func (f *Fit) isWeakPair(t *term) bool { return t.isFound() && t.evidence < f.leastPairEvidence() }

func (f *Fit) isUseless(t *term) bool {
	return len(t.penalties) > 0 && t.evidence < 0.02 && t.freedom < 0.5 || f.isWeakPair(t)
}

// restart evaluates a loss, or a set of terms, that has changed.
func (f *Fit) restart() error {
	f.moves, f.lossGrad = nil, make([]float64, len(f.x))
	sum, err := f.evaluate(f.lossGrad, f.x)
	if err == nil {
		f.sum = sum
	}
	return err
}

// prune removes some terms.
func (f *Fit) prune(unwanted func(*term) bool) error {
	if kept := slices.DeleteFunc(slices.Clone(f.terms), unwanted); len(kept) < len(f.terms) {
		return f.rearrange(kept, nil)
	}
	return nil
}

// rearrange makes the model of some of its terms, and of new ones.
func (f *Fit) rearrange(kept, fresh []*term) error {
	if len(fresh) > 0 {
		if err := f.measureGrams(fresh); err != nil {
			return err
		}
	}
	var x []float64
	for _, t := range kept {
		x = append(x, t.of(f.x, f.scores)...)
	}
	for _, t := range fresh {
		x = append(x, t.inherit(f.x, f.scores)...)
	}
	f.terms, f.x = slices.Concat(kept, fresh), append(x, f.x[len(f.x)-f.extras:]...)
	f.place(f.terms)
	used := map[*view]bool{}
	for _, t := range f.terms {
		switch b := t.basis.(type) {
		case line:
			used[b.view] = true
		case grid:
			used[b.outer], used[b.inner] = true, true
		}
	}
	f.rows.keepOnly(used)
	return f.restart()
}

func (f *Fit) report(grad []float64) error {
	if f.opts.Observer == nil {
		return nil
	}
	d := slices.Clone(grad)
	for _, t := range f.terms {
		t.centring.remove(t.of(d, f.scores), f.scores)
	}
	return f.opts.Observer(optim.Iteration{Iter: f.Iterations, F: f.Objective(), GradNorm: math.Sqrt(kernel.Dot(d, d)) / f.totals.Weight})
}

// Objective returns the mean loss plus the penalties. It is NaN before the first pass.
func (f *Fit) Objective() float64 { return (f.sum + f.penalty) / f.totals.Weight }

// Gap estimates how far the objective is above its least value for these penalties.
func (f *Fit) Gap() float64 { return f.gap / f.totals.Weight }

// Passes returns how often the rows were read.
func (f *Fit) Passes() int { return f.rows.passes }
