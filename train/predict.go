package train

import (
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/terms"
)

// Prediction is a model's answer for one row.
type Prediction struct {
	// Value is the predicted number. For a classifier it is the position of Class.
	Value float64
	// Class is the likeliest class, and Probabilities has one element for each of
	// the schema's Classes. Those of an SVM are rough: (1 ± z)/2, kept in [0, 1].
	Class         string
	Probabilities []float64
	// Unseen names the columns whose level was not seen in training. Only
	// [Model.PredictRecord] sets it; for a table, see Predictions.Notes.
	Unseen []string
}

// Predictions holds one prediction for each row of a table.
type Predictions struct {
	Rows    []Prediction
	Classes []string // empty unless the model is a classifier
	// Notes counts unseen levels and imputed numbers.
	Notes *data.Notes

	// Lower and Upper bound each row's mean or, of two classes, the second one's
	// probability. They are nil unless PredictOptions asks for them.
	Lower, Upper []float64
	// Shares has for each row the share of its score that comes from each of Terms,
	// which include the intercept and any offset. A softmax has a share for each
	// class, named "term:class". Both are nil unless PredictOptions asks for them.
	Terms  []string
	Shares [][]float64
}

// PredictOptions asks for more than the predictions.
type PredictOptions struct {
	// Interval (--interval) is the level, such as 0.95, of a confidence interval for
	// each row's mean: a Wald interval on the score, taken through the link. The
	// model must have been saved with its covariance.
	Interval float64
	// Explain (--explain) splits each row's score into the shares of the terms.
	Explain bool
}

// Predict applies the model to a table that has its feature columns, in any
// order. For a file of any size, apply it to each of data.Batches.
func (m *Model) Predict(table *data.Table) (*Predictions, error) {
	return m.PredictWith(table, PredictOptions{})
}

// PredictWith is Predict with options.
func (m *Model) PredictWith(table *data.Table, opts PredictOptions) (*Predictions, error) {
	if m.file == nil {
		return nil, errNotFitted
	}
	multiple, err := m.standardErrorsIn(opts.Interval)
	if err != nil {
		return nil, err
	}
	rows, notes, err := m.encode(table, data.EncodeOptions{})
	if err != nil {
		return nil, err
	}
	p := &Predictions{Rows: make([]Prediction, 0, matrix.Rows(rows)), Classes: slices.Clone(m.file.Schema.Classes), Notes: notes}
	if opts.Interval != 0 {
		p.Lower, p.Upper = make([]float64, 0, cap(p.Rows)), make([]float64, 0, cap(p.Rows))
	}
	var explainer *saved.Explainer
	if opts.Explain {
		if explainer = m.file.Explainer(); explainer == nil {
			return nil, fmt.Errorf("%w: PredictOptions.Explain needs a linear or an additive model, whose score is a sum of terms", ErrConfig)
		}
		p.Terms = explainer.Names
	}
	scorer, spare := m.file.NewScorer(), make([]float64, cap(p.Rows)*len(p.Classes))
	for _, block := range rows.Blocks() {
		var deviations []float64
		if p.Lower != nil {
			deviations = m.file.StandardErrors(block)
		}
		for i := range block.Rows {
			if explainer != nil {
				p.Shares = append(p.Shares, explainer.Shares(block, i))
			}
			z := scorer.Row(block, i)
			if p.Rows = append(p.Rows, Prediction(m.file.Predict(z, &spare))); deviations != nil {
				p.Lower, p.Upper = append(p.Lower, m.file.Mean(z[0]-multiple*deviations[i])), append(p.Upper, m.file.Mean(z[0]+multiple*deviations[i]))
			}
		}
	}
	return p, nil
}

// standardErrorsIn returns half the width of an interval, in standard errors.
func (m *Model) standardErrorsIn(level float64) (float64, error) {
	switch {
	case level == 0:
		return 0, nil
	case !(level > 0 && level < 1):
		return 0, fmt.Errorf("%w: PredictOptions.Interval is %v, and must lie between 0 and 1, as 0.95 does", ErrConfig, level)
	case !m.file.HasMean():
		return 0, fmt.Errorf("%w: PredictOptions.Interval needs a model of a number or of two classes with one score", ErrConfig)
	case m.file.Covariance == nil:
		return 0, fmt.Errorf("%w: PredictOptions.Interval needs the covariance of the coefficients, which this model lacks; "+
			"fit it again with Config.L2 = 0, or in the additive form", ErrConfig)
	case m.file.Covariance.DF > 0:
		return distuv.StudentsT{Sigma: 1, Nu: m.file.Covariance.DF}.Quantile((1 + level) / 2), nil
	}
	return distuv.UnitNormal.Quantile((1 + level) / 2), nil
}

// PredictRecord applies the model to one record, with the same result as
// [Model.Predict] and without the cost of a table. Package predict does the same
// for structs and maps, in a program a fraction of the size.
func (m *Model) PredictRecord(record data.Record) (Prediction, error) {
	if m.file == nil {
		return Prediction{}, errNotFitted
	}
	prediction, err := m.file.PredictRecord(func(_ int, row *terms.Row) error { return row.Fill(terms.Record(record)) }, m.strict)
	return Prediction(prediction), dataError(err)
}

// Records returns the predictions as text, below a header of "prediction",
// "p_<class>" for each class, "lower" and "upper" for an interval, and
// "term_<term>" for each share.
// Numbers have the digits that restore them exactly. The result suits
// csv.Writer.WriteAll and gota's LoadRecords.
func (p *Predictions) Records() [][]string {
	cells := []string{"prediction"}
	for _, class := range p.Classes {
		cells = append(cells, "p_"+class)
	}
	if p.Lower != nil {
		cells = append(cells, "lower", "upper")
	}
	for _, term := range p.Terms {
		cells = append(cells, "term_"+term)
	}
	width := len(cells)
	cells = slices.Grow(cells, len(p.Rows)*width)
	for i, row := range p.Rows {
		if len(p.Classes) == 0 {
			cells = appendNumbers(cells, row.Value)
		} else {
			cells = appendNumbers(append(cells, row.Class), row.Probabilities...)
		}
		if p.Lower != nil {
			cells = appendNumbers(cells, p.Lower[i], p.Upper[i])
		}
		if p.Terms != nil {
			cells = appendNumbers(cells, p.Shares[i]...)
		}
	}
	return slices.Collect(slices.Chunk(cells, width))
}

func appendNumbers(cells []string, values ...float64) []string {
	for _, value := range values {
		cells = append(cells, strconv.FormatFloat(value, 'g', -1, 64))
	}
	return cells
}
