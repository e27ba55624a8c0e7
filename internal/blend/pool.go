package blend

import (
	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
)

// Pool returns the rows of all folds, with the scores of a weighted sum for their
// dense columns. They go with the first fold's extra parameters.
func Pool(folds []Fold, weights []float64) objective.Data {
	p := pool{weights: weights, outputs: folds[0].Loss.Outputs()}
	for _, fold := range folds {
		for i := range fold.Rows.Source.NumBlocks() {
			p.blocks = append(p.blocks, pooledBlock{fold.Rows.Source, i, folds[0].meanCut(weights) - fold.meanCut(weights)})
		}
	}
	rows := folds[0].Rows
	rows.Source = p
	return rows
}

// meanCut says where a fold has put the origin of its scores, if it has cut points.
func (f Fold) meanCut(weights []float64) float64 {
	cuts := f.ExtraOf(weights)[f.Loss.FirstCut():]
	return kernel.Sum(cuts) / float64(max(1, len(cuts)))
}

type pool struct {
	blocks  []pooledBlock
	weights []float64
	outputs int
}

type pooledBlock struct {
	source matrix.Source
	index  int
	shift  float64
}

func (p pool) Layout() matrix.Layout { return matrix.Layout{Cols: p.outputs, Dense: p.outputs} }
func (p pool) NumBlocks() int        { return len(p.blocks) }
func (p pool) BlockRows(i int) int   { return p.blocks[i].source.BlockRows(p.blocks[i].index) }

func (p pool) Block(i int, _ *matrix.Block) (*matrix.Block, error) {
	at := p.blocks[i]
	b, err := at.source.Block(at.index, new(matrix.Block))
	if err != nil {
		return nil, err
	}
	mixed := *b
	mixed.Dense = mix(make([]float64, 0, b.Rows*p.outputs), b.All(), p.weights, p.outputs)
	kernel.Affine(mixed.Dense, mixed.Dense, 1, at.shift)
	return &mixed, nil
}
