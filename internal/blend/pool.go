package blend

import (
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
)

// Pool returns the rows of all folds, with the scores of a weighted sum for their
// dense columns, and the number of the row with which each fold ends.
func Pool(folds []Fold, weights []float64) (rows objective.Data, ends []int) {
	p := pool{weights: weights, outputs: folds[0].Loss.Outputs()}
	count := 0
	for _, fold := range folds {
		for i := range fold.Rows.Source.NumBlocks() {
			p.blocks, count = append(p.blocks, pooledBlock{fold.Rows.Source, i}), count+fold.Rows.Source.BlockRows(i)
		}
		ends = append(ends, count-1)
	}
	rows = folds[0].Rows
	rows.Source = p
	return rows, ends
}

type pool struct {
	blocks  []pooledBlock
	weights []float64
	outputs int
}

type pooledBlock struct {
	source matrix.Source
	index  int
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
	return &mixed, nil
}
