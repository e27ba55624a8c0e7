package train

import (
	"errors"
	"fmt"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/models"
)

// Model is a fitted model with the encoding of its columns. It comes from a fit
// or from [Load], never changes, and is safe for concurrent use.
type Model struct {
	file   *saved.Model // nil in the zero Model
	strict bool
	family *models.Family // nil unless the model was fitted in this process
}

var errNotFitted = errors.New("the model is empty: fit or load one")

// newModel returns the model of a file, whose Schema is schemas.Inner of the one
// that its rows were encoded with.
func newModel(file saved.File) *Model { return &Model{file: saved.New(file)} }

// stored returns the model's file, which is empty for the zero Model.
func (m *Model) stored() *saved.File {
	if m.file == nil {
		return &saved.File{}
	}
	return &m.file.File
}

// units returns the units of each layer.
func (m *Model) units() (units []int) {
	for _, layer := range m.stored().Layers {
		units = append(units, layer.Units)
	}
	return units
}

// Info is what a model records of its fit.
type Info struct {
	Name       string // as in models.Model
	Output     models.Output
	L1, L2     float64
	Objective  float64
	Status     Status
	Iterations int
}

// Info returns what the model records of its fit.
func (m *Model) Info() Info {
	f := m.stored()
	return Info{Name: f.Model, Output: models.Output(f.Output), L1: f.L1, L2: f.L2, Objective: f.Objective, Status: Status(f.Status), Iterations: f.Iterations}
}

// String returns the model's name and settings, such as "huber (delta 1)".
func (m *Model) String() string { return m.stored().Description }

// Schema returns the encoding of the columns, which must not be changed. Pass it
// in data.ReadOptions when reading rows to predict.
func (m *Model) Schema() *data.Schema { return schemas.Public(m.stored().Schema) }

// Strict returns the same model, except that it refuses a level that training
// did not see. By default such a level contributes nothing.
func (m *Model) Strict() *Model {
	strict := *m
	strict.strict = true
	return &strict
}

// WithThreshold returns the same model of two classes, except that it predicts
// the positive one where that has a probability above the threshold (--threshold).
func (m *Model) WithThreshold(threshold float64) (*Model, error) {
	switch {
	case m.file == nil:
		return nil, errNotFitted
	case len(m.file.Schema.Classes) != 2:
		return nil, fmt.Errorf("%w: a threshold needs a model of two classes", ErrConfig)
	case !(threshold >= 0 && threshold <= 1):
		return nil, fmt.Errorf("%w: the threshold %v is not a probability, from 0 to 1", ErrConfig, threshold)
	}
	changed := *m
	changed.file = m.file.WithThreshold(threshold)
	return &changed, nil
}

// Coefficient is the effect of one term on the scores.
type Coefficient struct {
	// Name is a column, or for a level of a categorical one "column=level".
	Name string
	// Values are in the file's own units. There is one, or for a softmax one
	// per class.
	Values []float64
	// Scale is the unit in which the term was fitted and penalized, by default
	// its standard deviation. Values times Scale compare across terms. Least
	// squares with no penalty takes the nearest power of two, to round nothing.
	Scale float64
}

// Coefficients returns the coefficients in the order of the schema's terms. A
// network has none.
func (m *Model) Coefficients() []Coefficient {
	if len(m.stored().Layers) != 1 {
		return nil
	}
	terms, outputs := m.file.Schema.Terms(), m.file.Outputs()
	values, coefficients := slices.Clone(m.file.Layers[0].Weights), make([]Coefficient, len(terms))
	for j, term := range terms {
		own := values[j*outputs : (j+1)*outputs : (j+1)*outputs]
		for k := range own {
			own[k] /= term.Scale
		}
		coefficients[j] = Coefficient{Name: term.Name, Values: own, Scale: term.Scale}
	}
	return coefficients
}

// Intercept returns the intercept that goes with [Model.Coefficients], one for
// each score. It is zero in a model fitted without one, as that of ordered classes
// is, and nil for a network.
func (m *Model) Intercept() []float64 {
	if intercept := m.scoresAtZero(); intercept == nil || !m.output().Cuts {
		return intercept
	}
	return []float64{0}
}

func (m *Model) output() objective.Output { return objective.OutputOf(m.Info().Output) }

// Parameter is a fitted number that is not a coefficient.
type Parameter struct {
	Name  string
	Value float64
}

// Extra returns the family's extra parameters, such as "theta". Cut points are
// named after the classes on either side, and go with [Model.Coefficients].
func (m *Model) Extra() (extra []Parameter) {
	stored, origin := m.stored().Extra, m.scoresAtZero()
	for k, param := range stored {
		if m.output().Cuts && origin != nil && k > len(stored)-len(m.file.Schema.Classes) {
			param.Value -= origin[0]
		}
		extra = append(extra, Parameter(param))
	}
	return extra
}

// scoresAtZero returns the scores of a linear model where all terms are zero in the
// file's units.
func (m *Model) scoresAtZero() []float64 {
	if len(m.stored().Layers) != 1 {
		return nil
	}
	only := m.file.Layers[0]
	intercept := make([]float64, only.Units)
	copy(intercept, only.Biases)
	for j, term := range m.file.Schema.Terms() {
		for k := range intercept {
			intercept[k] -= only.Weights[j*only.Units+k] / term.Scale * term.Center
		}
	}
	return intercept
}
