package train

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// Errors of [Load] and [Model.UnmarshalJSON], for errors.Is.
var (
	ErrNotModel     = errors.New("not a descent model")
	ErrDamagedModel = errors.New("damaged model")
	ErrNewerModel   = errors.New("model from a newer version of descent")
)

const (
	formatName    = "descent-model"
	formatVersion = 1
)

// modelFile is the stored form, which docs/model-format.md defines. Every
// released version must stay readable.
type modelFile struct {
	Format  string `json:"format"`
	Version int    `json:"version"`

	Model       string            `json:"model"`
	Description string            `json:"description"`
	Output      models.Output     `json:"output"`
	Activation  models.Activation `json:"activation,omitempty"`

	L1         float64 `json:"l1"`
	L2         float64 `json:"l2"`
	Objective  float64 `json:"objective"`
	Status     Status  `json:"status"`
	Iterations int     `json:"iterations"`

	Schema *data.Schema `json:"schema"`
	Layers []layer      `json:"layers"`
}

// layer is on the encoded scale, so that loading rounds nothing.
type layer struct {
	Units   int       `json:"units"`
	Weights []float64 `json:"weights"` // inputs × units, row-major
	Biases  []float64 `json:"biases"`  // empty without an intercept
}

// Save writes the model as JSON. An existing file is replaced in one step, and
// left as it was if anything fails.
func (m *Model) Save(path string) error {
	if m.file.Schema == nil {
		return errNotFitted
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", " ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(m.file)
	})
}

// Load reads a model that [Model.Save] wrote. It predicts the same bits as the
// model that was saved.
func Load(path string) (*Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// A data file given by mistake may be huge: refuse it by its first bytes.
	buffered := bufio.NewReader(file)
	head, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.HasPrefix(trimJSON(head), []byte("{")) {
		return nil, fmt.Errorf("%s: %w", path, ErrNotModel)
	}
	text, err := io.ReadAll(buffered)
	if err != nil {
		return nil, err
	}
	m := new(Model)
	if err := m.UnmarshalJSON(trimJSON(text)); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// trimJSON removes white space, and the byte order mark that editors may add.
func trimJSON(text []byte) []byte {
	return bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
}

// MarshalJSON returns the content of a model file.
func (m *Model) MarshalJSON() ([]byte, error) {
	if m.file.Schema == nil {
		return nil, errNotFitted
	}
	return json.Marshal(m.file)
}

// UnmarshalJSON reads the content of a model file, such as an embedded one.
func (m *Model) UnmarshalJSON(text []byte) error {
	var file modelFile
	// A field of the wrong type does not stop decoding, so the version of a
	// newer layout is still read.
	err := json.Unmarshal(text, &file)
	switch {
	case file.Format == formatName && file.Version > formatVersion:
		return fmt.Errorf("%w: its format is version %d, and this program reads up to %d", ErrNewerModel, file.Version, formatVersion)
	case err != nil && bytes.Contains(text, []byte(formatName)):
		return fmt.Errorf("%w, perhaps cut short: %w", ErrDamagedModel, err)
	case file.Format != formatName:
		return ErrNotModel
	}
	shape, err := file.check()
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamagedModel, err)
	}
	*m = Model{file: file, shape: shape}
	return nil
}

// check makes sure that prediction can trust every size, and returns them.
func (f *modelFile) check() (shape objective.Shape, err error) {
	if f.Version < 1 || f.Schema == nil || len(f.Layers) == 0 {
		return shape, errors.New("the version, the schema or the layers are missing")
	}
	if err := f.Schema.Validate(); err != nil {
		return shape, err
	}
	shape = objective.Shape{Widths: []int{f.Schema.NumTerms()}, Intercept: len(f.Layers[0].Biases) > 0}
	for i, l := range f.Layers {
		if l.Units < 1 || l.Units > len(l.Weights)+len(l.Biases) || len(l.Weights) != shape.Widths[i]*l.Units ||
			len(l.Biases) != 0 && len(l.Biases) != l.Units {
			return shape, fmt.Errorf("layer %d has the wrong number of weights or biases", i+1)
		}
		shape.Widths = append(shape.Widths, l.Units)
	}
	if shape.IsNetwork() && activate[f.Activation] == nil {
		return shape, fmt.Errorf("unknown activation %q", f.Activation)
	}
	classes, outputs := len(f.Schema.Classes), shape.Outputs()
	suits := map[models.Output]bool{
		models.Number: classes == 0 && outputs == 1, models.Count: classes == 0 && outputs == 1,
		models.Probability: classes == 2 && outputs == 1, models.Margin: classes == 2 && outputs == 1,
		models.Classes: classes == outputs && classes > 1,
	}
	if !suits[f.Output] {
		return shape, fmt.Errorf("the output %q does not go with %d scores and %d classes", f.Output, outputs, classes)
	}
	return shape, nil
}
