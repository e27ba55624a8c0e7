package saved

import (
	"sync"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
)

// Model is a file that is ready to score rows. It is safe for concurrent use.
type Model struct {
	File
	link      link
	cutPoints []float64
	threshold *float64
	encodings []*encoding
	scored    bool       // see OnScores
	scorers   *sync.Pool // of *Scorer, for records
}

// encoding is a schema with the parts that use it. The first is the file's own.
type encoding struct {
	schema  *terms.Schema
	parts   []Part
	records func() *terms.Records
}

// New returns the model of a file, which it trusts and keeps.
func New(file File) *Model {
	file.Format, file.Version = formatName, file.version()
	m := &Model{File: file, link: links[file.Output], cutPoints: file.cuts(), scorers: new(sync.Pool)}
	m.addEncoding(file.Schema)
	for _, part := range file.parts() {
		owner := m.encodings[0]
		if own := file.Schema; part.Schema != nil && part.Schema != own {
			owner = m.addEncoding(onRowsOf(own, part.Schema))
		}
		owner.parts = append(owner.parts, part)
	}
	return m
}

func (m *Model) addEncoding(schema *terms.Schema) *encoding {
	e := &encoding{schema: schema, records: sync.OnceValue(schema.Records)}
	m.encodings = append(m.encodings, e)
	return e
}

// parts returns the parts, of which a plain model has one.
func (f *File) parts() []Part {
	if len(f.Parts) > 0 {
		return f.Parts
	}
	return []Part{{Weight: 1, Network: f.Network}}
}

// Encode returns a table's rows in the form that a Scorer takes. That is the
// schema's encoding, unless parts have schemas of their own: then the rows' dense
// columns are the scores already, without the offset.
func (m *Model) Encode(t *table.Table, opts terms.EncodeOptions) (*matrix.Matrix, *terms.Notes, error) {
	if len(m.encodings) == 1 {
		return m.Schema.Encode(t, opts)
	}
	opts.Consume = false
	var scored []*matrix.Block
	var notes *terms.Notes
	scorer, outputs := m.NewScorer(), m.Outputs()
	for k, e := range m.encodings {
		rows, own, err := e.schema.Encode(t, opts)
		if err != nil {
			return nil, nil, err
		}
		if k == 0 {
			scored, notes = withScores(rows.Blocks(), outputs), own
		}
		notes.Widen(own)
		for n, b := range rows.Blocks() {
			for i := range b.Rows {
				scorer.addRow(scored[n].Dense[i*outputs:][:outputs], k, b, i)
			}
		}
	}
	return matrix.New(matrix.Layout{Cols: outputs, Dense: outputs}, scored), notes, nil
}

// Prediction is a model's answer for one row, as in packages predict and train.
type Prediction struct {
	Value         float64
	Class         string
	Probabilities []float64
	Unseen        []string
}

// Predict turns a row's scores into a prediction. A classifier cuts its
// probabilities from *spare, which it refills for many rows at a time.
func (m *Model) Predict(z []float64, spare *[]float64) Prediction {
	const values = 256
	classes := m.Schema.Classes
	if len(classes) == 0 {
		return Prediction{Value: m.link.mean(z[0])}
	}
	if len(*spare) < len(classes) {
		*spare = make([]float64, max(values, len(classes)))
	}
	probabilities := (*spare)[:len(classes):len(classes)]
	*spare = (*spare)[len(classes):]
	class := m.Classify(probabilities, z)
	return Prediction{Value: float64(class), Class: classes[class], Probabilities: probabilities}
}

// PredictRecord predicts one row, with the same bits as in a table. It calls
// fill for each of the model's schemas, to set the columns that it needs.
func (m *Model) PredictRecord(fill func(schema int, row *terms.Row) error, rejectUnseen bool) (Prediction, error) {
	s, ok := m.scorers.Get().(*Scorer)
	if !ok {
		s = m.NewScorer()
		for _, e := range m.encodings {
			s.rows = append(s.rows, e.records().NewRow())
		}
	}
	defer m.scorers.Put(s)
	var unseen []string
	var block *matrix.Block
	clear(s.z)
	for k, row := range s.rows {
		err := fill(k, row)
		if err == nil {
			block, err = row.Encode(rejectUnseen)
		}
		if err != nil {
			return Prediction{}, err
		}
		s.addRow(s.z, k, block, 0)
		unseen = row.AppendUnseen(unseen)
	}
	if block.Offset != nil {
		s.z[0] += block.Offset[0]
	}
	prediction := m.Predict(s.z, &s.spare)
	prediction.Unseen = unseen
	return prediction, nil
}

// NumSchemas returns how many times PredictRecord calls fill.
func (m *Model) NumSchemas() int { return len(m.encodings) }

// OnScores returns the same model for rows whose dense columns are their scores
// already, without the offset.
func (m *Model) OnScores() *Model {
	changed := *m
	changed.scored = true
	return &changed
}
