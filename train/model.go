package train

import (
	"errors"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// Model is a fitted model with the encoding of its columns. It comes from a fit
// or from [Load], never changes, and is safe for concurrent use.
type Model struct {
	file   modelFile
	shape  objective.Shape
	strict bool
	// resumed says that the model is a checkpoint, whose encoding a fit keeps.
	resumed bool
}

var errNotFitted = errors.New("the model is empty: fit or load one")

func (p *problem) newModel(x []float64, res *Result) *Model {
	m := &Model{shape: p.f.Shape, file: modelFile{
		Format: formatName, Version: formatVersion,
		Model: p.model.Name(), Description: p.model.String(), Output: p.model.Output(), Activation: p.model.Activation(),
		L1: p.solver.L1, L2: p.f.L2, Objective: res.Objective, Status: res.Status, Iterations: res.Iterations,
		Schema: p.schema,
	}}
	weights, biases := p.f.Shape.Split(slices.Clone(x))
	for i := range weights {
		m.file.Layers = append(m.file.Layers, layer{Units: p.f.Shape.Widths[i+1], Weights: weights[i], Biases: biases[i]})
	}
	return m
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
	f := m.file
	return Info{Name: f.Model, Output: f.Output, L1: f.L1, L2: f.L2, Objective: f.Objective, Status: f.Status, Iterations: f.Iterations}
}

// String returns the model's name and settings, such as "huber (delta 1)".
func (m *Model) String() string { return m.file.Description }

// Schema returns the encoding of the columns, which must not be changed. Pass it
// in data.ReadOptions when reading rows to predict.
func (m *Model) Schema() *data.Schema { return m.file.Schema }

// Strict returns the same model, except that it refuses a level that training
// did not see. By default such a level contributes nothing.
func (m *Model) Strict() *Model {
	strict := *m
	strict.strict = true
	return &strict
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
	if len(m.file.Layers) != 1 {
		return nil
	}
	terms, outputs := m.file.Schema.Terms(), m.shape.Outputs()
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
// each score. It is zero in a model fitted without one, and nil for a network.
func (m *Model) Intercept() []float64 {
	if len(m.file.Layers) != 1 {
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
