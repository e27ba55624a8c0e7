package saved

import (
	"slices"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
)

// Sum returns the model whose scores and extra parameters are weighted sums of those of
// some models of one family and target. Its schema is that of the last, and it has no description.
func Sum(models []*Model, weights []float64) *Model {
	last := models[len(models)-1]
	file := File{Model: last.Model, Output: last.Output, Settings: last.Settings, Schema: last.Schema, Extra: slices.Clone(last.Extra)}
	for k := range file.Extra {
		file.Extra[k].Value = 0
	}
	for n, m := range models {
		for _, part := range m.parts() {
			if part.Weight *= weights[n]; part.Schema == nil && m != last {
				part.Schema = m.Schema
			}
			file.Parts = append(file.Parts, part)
		}
		for k, param := range m.Extra {
			file.Extra[k].Value += weights[n] * param.Value
		}
	}
	return New(file)
}

// SideBySide returns the labelled rows of a table, with the scores that each model gives
// them, less the offset, for their dense columns. The first model says which rows count.
func SideBySide(models []*Model, t *table.Table, threads int) (*matrix.Matrix, *terms.Notes, error) {
	const tileRows = 256
	outputs := models[0].Outputs()
	width, z := len(models)*outputs, make([]float64, tileRows*outputs)
	var scored []*matrix.Block
	var notes *terms.Notes
	for k, m := range models {
		m = m.WithSchema(onRowsOf(models[0].Schema, m.Schema))
		rows, own, err := m.Encode(t, terms.EncodeOptions{Labelled: true, Threads: threads})
		if err != nil {
			return nil, nil, err
		}
		if k == 0 {
			scored, notes = withScores(rows.Blocks(), width), own
		}
		scorer := m.NewScorer()
		for n, b := range rows.Blocks() {
			plain := *b
			plain.Offset = nil
			for tile := range plain.All().Tiles(tileRows) {
				scorer.Tile(z, tile)
				for i := range tile.Len() {
					copy(scored[n].Dense[(tile.Lo+i)*width+k*outputs:], z[i*outputs:(i+1)*outputs])
				}
			}
		}
	}
	return matrix.New(matrix.Layout{Cols: width, Dense: width}, scored), notes, nil
}

// withScores returns blocks with the same labels, and room for scores in place of the features.
func withScores(blocks []*matrix.Block, width int) (scored []*matrix.Block) {
	for _, b := range blocks {
		labels := *b
		labels.Dense, labels.Codes, labels.Start, labels.Index, labels.Value = make([]float64, b.Rows*width), nil, nil, nil, nil
		scored = append(scored, &labels)
	}
	return scored
}

// onRowsOf returns a schema that encodes as another does, but keeps the rows that own keeps.
func onRowsOf(own, other *terms.Schema) *terms.Schema {
	schema := *other
	schema.Target, schema.Missing, schema.Complete, schema.Extra, schema.Cluster = own.Target, own.Missing, own.Complete, own.Extra, own.Cluster
	schema.Columns, schema.NA = own.Columns, own.NA
	return &schema
}
