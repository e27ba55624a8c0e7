package network

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/optim"
)

func (r *Run) result(status optim.Status, message string) (*Result, error) {
	res := r.Best()
	res.Status, res.Message = status, message
	var err error
	if res.HeldOut, err = r.heldOutScores(); err == nil && status == optim.Converged && r.mayBlend() {
		err = r.blend(res)
	}
	return res, err
}

// Best returns the best epoch so far, without a status or held-out scores.
func (r *Run) Best() *Result {
	res := &Result{Settings: r.settings, History: r.history, Best: r.best, Steps: r.members[0].updater.Steps()}
	share := 1 / float64(len(r.members))
	variables := append([]float64(nil), r.extraStart...)
	for _, m := range r.members {
		res.Parts = append(res.Parts, saved.Part{Weight: share, Network: r.export(m.best)})
		for k, p := range r.arch.extra {
			variables[k] += share * float64(m.best[p.at])
		}
	}
	res.Extra, _ = r.Loss.ExtraValues(variables)
	return res
}

func (r *Run) export(theta []float32) saved.Network {
	a := r.arch
	n := saved.Network{Activation: string(r.settings.Activation)}
	for layer, bias := range a.biases {
		n.Layers = append(n.Layers, saved.Layer{Units: bias.cols, Weights: widen(a.weights[layer].of(theta)), Biases: widen(bias.of(theta))})
	}
	n.Knots = r.foldInputs(&n.Layers[0], theta)
	if r.Loss.Output.InTargetUnits {
		n.Rescale = &saved.Rescale{Shift: r.target.shift, Scale: r.target.scale}
	} else {
		kernel.Axpy(n.Layers[len(n.Layers)-1].Biases, 1, r.intercepts)
	}
	for _, layer := range n.Layers[1:] {
		shorten(layer.Weights)
	}
	return n
}

// foldInputs sets the first layer's weights to one row for each knot, and then
// one for each coded or sparse column.
func (r *Run) foldInputs(first *saved.Layer, theta []float32) (knots [][]float64) {
	a, in, units := r.arch, r.inputs, first.Units
	dense, gathered := widen(a.dense.of(theta)), widen(a.gathered.of(theta))
	for i, gain := range a.gains.of(theta) {
		row := dense[i*units:][:units]
		kernel.Affine(row, row, 1+gainRate*float64(gain), 0)
	}
	newRow := func() []float64 {
		first.Weights = append(first.Weights, make([]float64, units)...)
		return first.Weights[len(first.Weights)-units:]
	}
	for _, c := range in.curves {
		if knots = append(knots, append([]float64{}, c.knots...)); c.knots == nil {
			row := newRow()
			kernel.Axpy(row, 1/c.scale, dense[c.at*units:])
			shorten(row)
			kernel.Axpy(first.Biases, -c.centre, row)
		}
		for knot := range c.knots {
			row := newRow()
			for k, input := range c.table[knot*c.width:][:c.width] {
				kernel.Axpy(row, float64(input), dense[(c.at+k)*units:])
			}
			if c.firstHat >= 0 {
				kernel.Axpy(row, hatHeight, gathered[(c.firstHat+knot)*units:])
			}
			shorten(row)
		}
	}
	for column := range a.gathered.rows - in.hats {
		row, scale := newRow(), float32(1)
		if in.scales != nil {
			scale = in.scales[column]
		}
		kernel.Axpy(row, float64(scale), gathered[(in.hats+column)*units:])
		shorten(row)
	}
	return knots
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	kernel.Convert(wide, values)
	return wide
}

// shorten rounds weights to about seven digits of the largest, which is all that
// float32 gave them. That halves the model file.
func shorten(weights []float64) {
	largest := 0.0
	for _, w := range weights {
		largest = max(largest, math.Abs(w))
	}
	if digits := 6 - math.Floor(math.Log10(largest)); digits >= 0 && digits <= 22 {
		unit := math.Pow(10, digits)
		for i, w := range weights {
			weights[i] = math.Round(w*unit) / unit
		}
	}
}

// heldOutScores scores each held-out row by the members that held it out.
func (r *Run) heldOutScores() (*matrix.Matrix, error) {
	outputs, j := r.Loss.Outputs(), r.judges[0]
	var blocks []*matrix.Block
	share := 1.0
	if r.Validation != nil {
		share /= float64(len(r.members))
	}
	for _, m := range r.members {
		if r.Validation == nil || blocks == nil {
			b := &matrix.Block{Dense: make([]float64, 0, len(m.held.rows)*outputs)}
			for _, i := range m.held.rows {
				appendLabels(b, &m.held.labels, i)
				b.Dense = append(b.Dense, r.intercepts...)
			}
			blocks = append(blocks, b)
		}
		scores := blocks[len(blocks)-1].Dense
		err := j.run(j.scores, m.held, m.best, func(rows selection, output []float32) {
			for k, u := range output[:len(rows.rows)*outputs] {
				scores[k] += share * r.target.scale * float64(u)
			}
			scores = scores[len(rows.rows)*outputs:]
		})
		if err != nil {
			return nil, err
		}
	}
	return matrix.New(matrix.Layout{Cols: outputs, Dense: outputs}, blocks), nil
}
