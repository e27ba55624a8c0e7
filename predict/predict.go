// Package predict applies a saved model to rows held in a program. It is for
// services: it links neither Gorgonia nor any reader of files, and a linear
// model predicts in a fraction of a microsecond.
//
//	model, err := predict.Load("model.json")
//	p, err := model.Predict(Passenger{Age: 29, Sex: "female", Fare: 71.3})
//
// Its predictions have the same bits as those of package train and of the command.
package predict

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/terms"
)

// Model is a fitted model. It comes from [Load] or [Model.UnmarshalJSON].
type Model struct {
	saved *saved.Model
	plans []structPlans // for each of its schemas
}

// Prediction is a model's answer for one row.
type Prediction struct {
	// Value is the predicted number. For a classifier it is the position of Class.
	Value float64
	// Class is the likeliest class, and Probabilities has one element for each of
	// [Model.Classes].
	Class         string
	Probabilities []float64
	// Unseen names the columns whose level was not seen in training. Such a level
	// contributes nothing.
	Unseen []string
}

func newModel(model *saved.Model) *Model {
	return &Model{model, make([]structPlans, model.NumSchemas())}
}

// Load reads a model file that descent has saved.
func Load(path string) (*Model, error) {
	model, err := saved.Load(path)
	if err != nil {
		return nil, err
	}
	return newModel(model), nil
}

// UnmarshalJSON reads the content of a model file, such as an embedded one.
func (m *Model) UnmarshalJSON(text []byte) error {
	model, err := saved.Parse(text)
	if err == nil {
		*m = *newModel(model)
	}
	return err
}

// Classes returns the classes in the order of Prediction.Probabilities, or nil
// if the model predicts a number.
func (m *Model) Classes() []string {
	if m == nil || m.saved == nil {
		return nil
	}
	return slices.Clone(m.saved.Schema.Classes)
}

// Predict takes a struct, a pointer to one, or a map with string keys. It is safe
// for concurrent use.
//
// A field stands for the column that its tag names, under the key descent, csv
// or json, or else for the column of its own name despite case, spaces and
// punctuation: SepalLength matches "sepal_length". Every column that the model
// needs must be there, and others are ignored. For a model of a LIBSVM file, the
// keys are indices.
//
// A value is a number, a bool, a string that is read as a cell of a file is, a
// time.Time, a driver.Valuer such as sql.NullFloat64, or a pointer to one of
// them. For a categorical column, a number's String method gives its level if it
// has one. Nil, NaN and the empty string are missing values.
func (m *Model) Predict(row any) (Prediction, error) {
	if m == nil || m.saved == nil {
		return Prediction{}, errors.New("the model is empty: load one")
	}
	value := reflect.Indirect(reflect.ValueOf(row))
	switch kind := value.Kind(); {
	case kind == reflect.Invalid:
		return Prediction{}, errors.New("the row is nil")
	case kind != reflect.Struct && (kind != reflect.Map || value.Type().Key().Kind() != reflect.String):
		return Prediction{}, fmt.Errorf("a row must be a struct or a map with string keys, not %T", row)
	}
	prediction, err := m.saved.PredictRecord(func(schema int, dst *terms.Row) error {
		if value.Kind() == reflect.Map {
			return dst.Fill(fieldsOfMap(value))
		}
		return m.plans[schema].fill(dst, value, addressOf(row))
	}, false)
	return Prediction(prediction), err
}
