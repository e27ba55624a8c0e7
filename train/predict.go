package train

import (
	"slices"
	"strconv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
)

// Prediction is a model's answer for one row.
type Prediction struct {
	// Value is the predicted number. For a classifier it is the position of Class.
	Value float64
	// Class is the likeliest class, and Probabilities has one element for each of
	// the schema's Classes. Those of an SVM are rough: (1 ± z)/2, kept in [0, 1].
	Class         string
	Probabilities []float64
}

// Predictions holds one prediction for each row of a table.
type Predictions struct {
	Rows    []Prediction
	Classes []string // empty unless the model is a classifier
	// Notes counts unseen levels and imputed numbers.
	Notes *data.Notes
}

// Predict applies the model to a table that has its feature columns, in any
// order. For a file of any size, apply it to each of data.Batches.
func (m *Model) Predict(table *data.Table) (*Predictions, error) {
	if m.file.Schema == nil {
		return nil, errNotFitted
	}
	design, notes, err := m.file.Schema.Encode(table, data.EncodeOptions{RejectUnseen: m.strict})
	if err != nil {
		return nil, err
	}
	return &Predictions{Rows: m.predict(design), Classes: slices.Clone(m.file.Schema.Classes), Notes: notes}, nil
}

// PredictRecord applies the model to one record, with the same result as
// [Model.Predict] and without the cost of a table.
func (m *Model) PredictRecord(record data.Record) (Prediction, error) {
	if m.file.Schema == nil {
		return Prediction{}, errNotFitted
	}
	design, _, err := m.file.Schema.EncodeRecord(record, data.EncodeOptions{RejectUnseen: m.strict})
	if err != nil {
		return Prediction{}, err
	}
	return m.predict(design)[0], nil
}

func (m *Model) predict(design *data.Design) []Prediction {
	encoded, classes := (*matrix.Matrix)(design), m.file.Schema.Classes
	scorer, rows := m.newScorer(encoded.Layout()), make([]Prediction, 0, design.Rows())
	spare := make([]float64, design.Rows()*len(classes))
	for _, block := range encoded.Blocks() {
		for i := range block.Rows {
			if len(classes) == 0 {
				rows = append(rows, Prediction{Value: scorer.value(block, i)})
				continue
			}
			probabilities := spare[:len(classes):len(classes)]
			class := scorer.classify(probabilities, block, i)
			rows = append(rows, Prediction{Value: float64(class), Class: classes[class], Probabilities: probabilities})
			spare = spare[len(classes):]
		}
	}
	return rows
}

// Records returns the predictions as text, below a header of "prediction" and
// "p_<class>" for each class. Numbers have the digits that restore them exactly.
// The result suits csv.Writer.WriteAll and gota's LoadRecords.
func (p *Predictions) Records() [][]string {
	width := 1 + len(p.Classes)
	cells := append(make([]string, 0, (1+len(p.Rows))*width), "prediction")
	for _, class := range p.Classes {
		cells = append(cells, "p_"+class)
	}
	for _, row := range p.Rows {
		if len(p.Classes) == 0 {
			cells = append(cells, strconv.FormatFloat(row.Value, 'g', -1, 64))
			continue
		}
		cells = append(cells, row.Class)
		for _, probability := range row.Probabilities {
			cells = append(cells, strconv.FormatFloat(probability, 'g', -1, 64))
		}
	}
	return slices.Collect(slices.Chunk(cells, width))
}
