package network

import (
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/optim"
)

// Where the truth is linear, a network pays for its freedom and cannot follow a
// trend beyond its last knot. So a linear model is fitted too, and the held-out
// rows decide its share of the score.

// mayBlend allows a linear fit that costs little beside the network's.
func (r *Run) mayBlend() bool {
	work := r.Totals.Entries * float64(r.Loss.Outputs())
	cheap := work <= 2e7 || work <= 1e8 && r.layout().Cols*r.Loss.Outputs() <= 1000
	return cheap && r.settings.Blend && r.cached != nil && r.Ranks == 1 && len(r.extraStart) == 0 && r.Loss.Convex
}

func (r *Run) blend(res *Result) error {
	// The rows of two members are enough to judge by, and leave enough to fit.
	blocks := res.HeldOut.Blocks()
	blocks = blocks[:min(2, len(blocks))]
	judges := r.members[:len(blocks)]
	linear, err := r.fitLinear(r.without(judges), nil)
	if err != nil || linear == nil {
		return err
	}
	source := r.Data.Source
	if r.Validation != nil {
		source = r.Validation
	}
	scores, err := r.linearScores(source, linear)
	if err != nil {
		return err
	}
	best, least := res.HeldOut, 0.0
	for _, share := range []float64{0, 0.25, 0.5, 1} {
		mixed := r.mix(blocks, scores, share)
		loss, err := r.lossOfScores(mixed)
		if err != nil {
			return err
		}
		if share == 0 {
			least = loss
		} else if loss < least {
			best, least, res.LinearShare = mixed, loss, share
		}
	}
	if res.LinearShare == 0 {
		return nil
	}
	if all, err := r.fitLinear(r.Data.Source, linear); err != nil {
		return err
	} else if all != nil {
		linear = all
	}
	if res.HeldOut = best; res.LinearShare == 1 {
		res.Parts = nil
	}
	for i := range res.Parts {
		res.Parts[i].Weight *= 1 - res.LinearShare
	}
	res.Parts = append(res.Parts, saved.Part{Weight: res.LinearShare, Network: saved.Network{Layers: []saved.Layer{*linear}}})
	return nil
}

// without returns the training rows, with no weight on those that some members hold out.
func (r *Run) without(members []*member) matrix.Source {
	if r.Validation != nil {
		return r.Data.Source
	}
	weights := slices.Clone(r.cached.labels.Weight)
	for _, m := range members {
		for _, i := range m.held.rows {
			weights[i] = 0
		}
	}
	var blocks []*matrix.Block
	for n := range r.Data.Source.NumBlocks() {
		b, _ := r.Data.Source.Block(n, nil) // they are in memory
		reweighed := *b
		reweighed.Weight, weights = weights[:b.Rows], weights[b.Rows:]
		blocks = append(blocks, &reweighed)
	}
	return matrix.New(r.layout(), blocks)
}

// function ignores the order to stop, since its passes are few and short.
func (r *Run) function(source matrix.Source, intercept bool) (*objective.Function, error) {
	data := objective.Data{Source: source, Classes: r.Data.Classes, Threads: r.Data.Threads}
	totals, err := data.Totals()
	if err != nil {
		return nil, err
	}
	return objective.NewWithTotals(r.Loss, data, totals, intercept)
}

// fitLinear returns nil if the fit does not converge.
func (r *Run) fitLinear(source matrix.Source, start *saved.Layer) (*saved.Layer, error) {
	f, err := r.function(source, true)
	if err != nil {
		return nil, err
	}
	f.SetRidge(1 / r.Totals.Count)
	x, solver := f.Start(0), solve.New(f)
	if solver.Tol = 1e-4; start != nil {
		x = slices.Concat(start.Weights, start.Biases)
	}
	fit, _ := solver.Minimize(r.ctx, x, nil, optim.Options{MaxIter: 200}) // the network stands without it
	if fit == nil || fit.Status != optim.Converged {
		return nil, nil
	}
	weights, biases := f.Shape.Split(fit.X)
	return &saved.Layer{Units: r.Loss.Outputs(), Weights: weights[0], Biases: biases[0]}, nil
}

// linearScores returns the scores of all rows, without their offsets.
func (r *Run) linearScores(source matrix.Source, linear *saved.Layer) (scores []float64, err error) {
	z := make([]float64, linear.Units)
	err = r.eachRow(source, func(b *matrix.Block, i, _ int) {
		r.layout().MulRow(z, b, i, linear.Weights)
		kernel.Add(z, z, linear.Biases)
		scores = append(scores, z...)
	})
	return scores, err
}

// mix gives the linear scores a share in those of the first members' held-out rows.
func (r *Run) mix(blocks []*matrix.Block, linear []float64, share float64) *matrix.Matrix {
	outputs := r.Loss.Outputs()
	var mixed []*matrix.Block
	for n, block := range blocks {
		b := *block
		b.Dense = slices.Clone(b.Dense)
		for k, i := range r.members[n].held.rows {
			kernel.Axpby(b.Dense[k*outputs:][:outputs], share, linear[i*outputs:], 1-share)
		}
		mixed = append(mixed, &b)
	}
	return matrix.New(matrix.Layout{Cols: outputs, Dense: outputs}, mixed)
}

func (r *Run) lossOfScores(scores *matrix.Matrix) (float64, error) {
	f, err := r.function(scores, false)
	if err != nil {
		return 0, err
	}
	outputs := r.Loss.Outputs()
	identity := make([]float64, outputs*outputs)
	for k := range outputs {
		identity[k*outputs+k] = 1
	}
	return f.Eval(nil, identity)
}
