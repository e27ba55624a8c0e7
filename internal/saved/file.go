// Package saved defines the model file, and holds the one scorer that applies
// it to rows. docs/model-format.md describes both. It knows nothing of losses
// or of the formats of data files.
package saved

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/internal/terms"
)

// Errors of Load and Parse, for errors.Is.
var (
	ErrNotModel = errors.New("not a descent model")
	ErrDamaged  = errors.New("damaged model")
	ErrNewer    = errors.New("model from a newer version of descent")
)

const (
	formatName    = "descent-model"
	latestVersion = 2
)

// File is the stored form of a model. Every released version must stay readable.
type File struct {
	// Format and Version are set by New.
	Format  string `json:"format"`
	Version int    `json:"version"`

	Model       string             `json:"model"`
	Description string             `json:"description"`
	Output      Output             `json:"output"`
	Settings    map[string]float64 `json:"settings,omitempty"` // of the family, such as a power
	// Extra are the fitted parameters that are not coefficients. For the output
	// Ordinal, the last of them are the cut points.
	Extra []Param `json:"extra,omitempty"`

	L1         float64 `json:"l1"`
	L2         float64 `json:"l2"`
	Objective  float64 `json:"objective"`
	Status     string  `json:"status"`
	Iterations int     `json:"iterations"`

	Schema *terms.Schema `json:"schema"`
	// The score is that of Network, or else the weighted sum of those of Parts.
	Network
	Parts      []Part      `json:"parts,omitempty"`
	Covariance *Covariance `json:"covariance,omitempty"`
}

// Param is a fitted parameter by name.
type Param struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Network turns an encoded row into scores. With one layer it is linear.
type Network struct {
	Activation string `json:"activation,omitempty"`
	// Knots, if given, has a list for each dense column. Unless that is empty, the
	// column has a row of first weights for each knot, between which it interpolates.
	Knots   [][]float64 `json:"knots,omitempty"`
	Layers  []Layer     `json:"layers,omitempty"`
	Rescale *Rescale    `json:"rescale,omitempty"`
}

// Layer is on the encoded scale, so that loading rounds nothing.
type Layer struct {
	Units   int       `json:"units"`
	Weights []float64 `json:"weights"`         // inputs × units, row-major
	Biases  []float64 `json:"biases,omitzero"` // empty without an intercept
}

// Rescale turns the last layer's z into Shift + Scale·z, for a network that was
// fitted to a standardized target.
type Rescale struct {
	Shift float64 `json:"shift"`
	Scale float64 `json:"scale"`
}

// Part is one of the models whose scores are added up.
type Part struct {
	Weight float64 `json:"weight"`
	// Schema is nil if it is the file's own.
	Schema *terms.Schema `json:"schema,omitempty"`
	Network
}

// version returns the oldest version whose readers predict as the file means.
func (f *File) version() int {
	released := slices.Contains([]Output{Number, Count, Probability, Margin, Classes}, f.Output) &&
		(len(f.Layers) < 2 || slices.Contains([]string{"tanh", "relu", "sigmoid"}, f.Activation))
	if released && f.Schema.Derived == nil && len(f.Knots) == 0 && f.Rescale == nil && len(f.Parts) == 0 {
		return 1
	}
	return 2
}

// Save writes the model as JSON. An existing file is replaced in one step, and
// left as it was if anything fails.
func (m *Model) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", " ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(&m.File)
	})
}

// Load reads a model that Save wrote.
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
	if !bytes.HasPrefix(TrimJSON(head), []byte("{")) {
		return nil, fmt.Errorf("%s: %w", path, ErrNotModel)
	}
	text, err := io.ReadAll(buffered)
	if err != nil {
		return nil, err
	}
	m, err := Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// TrimJSON removes white space, and the byte order mark that editors may add.
func TrimJSON(text []byte) []byte {
	return bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\ufeff")))
}

// Parse reads the content of a model file.
func Parse(text []byte) (*Model, error) {
	var file File
	// A field of the wrong type does not stop decoding, so the version of a
	// newer layout is still read.
	err := json.Unmarshal(TrimJSON(text), &file)
	switch {
	case file.Format == formatName && file.Version > latestVersion:
		return nil, fmt.Errorf("%w: its format is version %d, and this program reads up to %d", ErrNewer, file.Version, latestVersion)
	case err != nil && bytes.Contains(text, []byte(formatName)):
		return nil, fmt.Errorf("%w, perhaps cut short: %w", ErrDamaged, err)
	case err != nil || file.Format != formatName:
		return nil, ErrNotModel
	}
	if err := cmp.Or(refuseNulls(text), file.check()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return New(file), nil
}
