package train

import (
	"errors"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/read/fault"
	"github.com/descent/descent/internal/read/table"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/internal/twin"
)

// The types of package data, under the names by which the scorer knows them.
var (
	schemas  = twin.Of[data.Schema, terms.Schema]()
	allNotes = twin.Of[data.Notes, terms.Notes]()
	allCells = twin.Of[data.Table, table.Table]()
)

// encode returns a table's rows in the form that the model's scorer takes.
func (m *Model) encode(t *data.Table, opts data.EncodeOptions) (*matrix.Matrix, *data.Notes, error) {
	opts.RejectUnseen = m.strict
	rows, notes, err := m.file.Encode(allCells.Inner(t), terms.EncodeOptions(opts))
	return rows, allNotes.Public(notes), dataError(err)
}

// dataError gives an error that has a place the type that package data promises.
func dataError(err error) error {
	var placed *fault.Error
	if err != nil && errors.As(err, &placed) {
		return (*data.Error)(placed)
	}
	return err
}
