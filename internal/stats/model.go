// Package stats measures a fitted model on encoded rows: its metrics and curves,
// the covariance of its parameters, and what makes a fit misleading. Everything
// but ranking is made of sums, and so works on disk and across processes.
package stats

import (
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/models"
)

// Model is a saved model with the family that it was fitted with, which is empty
// if that is not known.
type Model struct {
	*saved.Model
	Family models.Family
	// OfRow, if set, returns the model whose extra parameters go with a row's score, as
	// when the folds of a cross-validation are pooled. It is the same throughout a block.
	OfRow func(row int) *saved.Model
}

const tileRows = 256

// tile is some rows with their scores, and the scratch space of one worker.
type tile struct {
	matrix.Span
	z []float64 // rows × outputs

	model         *saved.Model // has the extra parameters
	scorer        *saved.Scorer
	classes       int
	probabilities []float64 // rows × classes
	predicted     [tileRows]int
	perRow        [tileRows]float64
	observation   models.Observation
}

// sum is objective.Data.Sum over tiles that have been scored.
func (m Model) sum(rows objective.Data, size int, add func(worker int, sums []float64, t *tile)) ([]float64, error) {
	tiles := make([]*tile, parallel.Threads(rows.Threads))
	return rows.Sum(size, func(worker int, sums []float64, span matrix.Span) {
		if tiles[worker] == nil {
			tiles[worker] = m.newTile()
		}
		t := tiles[worker]
		for t.Span = range span.Tiles(tileRows) {
			if rows.Reducer == nil && rows.Stopped() != nil {
				return
			}
			if m.OfRow != nil {
				t.use(m.OfRow(t.Row))
			}
			t.z = t.z[:t.Len()*m.Outputs()]
			t.scorer.Tile(t.z, t.Span)
			add(worker, sums, t)
		}
	})
}

func (m Model) newTile() *tile {
	const cacheLine = 8 // keeps two workers' values apart
	classes := len(m.Schema.Classes)
	t := &tile{z: make([]float64, tileRows*m.Outputs()), scorer: m.NewScorer(), classes: classes, probabilities: make([]float64, tileRows*classes)}
	t.observation.Columns = make([]float64, len(m.Family.Columns), len(m.Family.Columns)+cacheLine)
	t.use(m.Model)
	return t
}

func (t *tile) use(model *saved.Model) {
	t.model, t.observation.Extra = model, t.observation.Extra[:0]
	for _, extra := range model.Extra {
		t.observation.Extra = append(t.observation.Extra, extra.Value)
	}
}

// observe describes row n of the tile, whose target is a number.
func (m Model) observe(t *tile, n int) models.Observation {
	o, i := t.observation, t.Lo+n
	o.Y, o.Mean, o.Weight = t.Block.Target[i], m.Mean(t.z[n]), t.Block.WeightOf(i)
	for k := range o.Columns {
		o.Columns[k] = t.Block.Extra[k][i]
	}
	return o
}

// classify works out the probabilities of the tile's rows.
func (m Model) classify(t *tile) {
	t.model.ClassifyRows(t.predicted[:t.Len()], t.probabilities[:t.Len()*t.classes], t.z)
}

// row returns the class of row n of a classified tile, and its probabilities.
func (t *tile) row(n int) (actual int, probabilities []float64) {
	return int(t.Block.Target[t.Lo+n]), t.probabilities[n*t.classes : (n+1)*t.classes]
}

// rankingScore orders rows by how likely a class is for them. Unlike a
// probability it does not round, or get clipped, to 0 or 1.
func rankingScore(t *tile, n, class int) float64 {
	if t.classes == 2 && len(t.z) == t.Len() {
		return t.z[n] * float64(2*class-1)
	}
	_, probabilities := t.row(n)
	p := probabilities[class]
	others := 1 - p
	if p > 0.5 {
		others = 0
		for k, other := range probabilities {
			if k != class {
				others += other
			}
		}
	}
	return p / others
}
