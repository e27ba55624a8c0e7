package train

import (
	"encoding/json"

	"github.com/descent/descent/internal/saved"
)

// Errors of [Load] and [Model.UnmarshalJSON], for errors.Is.
var (
	ErrNotModel     = saved.ErrNotModel
	ErrDamagedModel = saved.ErrDamaged
	ErrNewerModel   = saved.ErrNewer
)

// Save writes the model as JSON. An existing file is replaced in one step, and
// left as it was if anything fails.
func (m *Model) Save(path string) error {
	if m.file == nil {
		return errNotFitted
	}
	return m.file.Save(path)
}

// Load reads a model that [Model.Save] wrote. It predicts the same bits as the
// model that was saved.
func Load(path string) (*Model, error) {
	file, err := saved.Load(path)
	if err != nil {
		return nil, err
	}
	return &Model{file: file}, nil
}

// MarshalJSON returns the content of a model file.
func (m *Model) MarshalJSON() ([]byte, error) {
	if m.file == nil {
		return nil, errNotFitted
	}
	return json.Marshal(&m.file.File)
}

// UnmarshalJSON reads the content of a model file, such as an embedded one.
func (m *Model) UnmarshalJSON(text []byte) error {
	file, err := saved.Parse(text)
	if err == nil {
		*m = Model{file: file}
	}
	return err
}
