package data

import "github.com/descent/descent/internal/terms"

// EncodeOptions says what a design is for. The zero value is for prediction:
// there is one row for each row of the table, which needs no target or weights.
// A zero exposure then gives an offset of −Inf.
type EncodeOptions struct {
	// Labelled adds targets and weights, and drops the rows that cannot be fitted.
	Labelled bool
	// Consume builds the design in the table's memory. Afterwards, even after an
	// error, only the table's Rows, Names, Position and Warnings can be used.
	Consume bool
	// RejectUnseen (--unseen error) makes a level not seen in training an error.
	RejectUnseen bool
	// Threads bounds the goroutines. Zero means as for reading the table.
	Threads int
}

// Encode applies the schema to a table. Its columns may be in any order, and
// others may be among them.
func (s *Schema) Encode(t *Table, opts EncodeOptions) (*Design, *Notes, error) {
	encoded, notes, err := s.inner().Encode(t.inner(), terms.EncodeOptions(opts))
	return (*Design)(encoded), allNotes.Public(notes), public(err)
}

// Record is one row to predict from, by column name or LIBSVM index. Each feature
// must be in one of the maps; an empty text or a NaN is a missing value.
type Record struct {
	Text    map[string]string
	Numbers map[string]float64
}

// EncodeRecord is Encode for prediction from a single row, without the cost of a
// table. It gives the same bits. Of the options, only RejectUnseen applies. It
// trusts that the schema was learned or has passed Validate.
func (s *Schema) EncodeRecord(r Record, opts EncodeOptions) (*Design, *Notes, error) {
	encoded, notes, err := s.inner().EncodeRecord(terms.Record(r), terms.EncodeOptions(opts))
	return (*Design)(encoded), allNotes.Public(notes), public(err)
}

// Notes is what encoding met. The zero value is ready for Add.
type Notes struct {
	Rows RowCounts `json:"rows"`
	// Unseen counts, by column, the cells whose level was not seen in training.
	Unseen map[string]int `json:"unseen,omitempty"`
	// UnseenIndices counts the LIBSVM entries whose index the schema lacks.
	UnseenIndices int `json:"unseen_indices,omitempty"`
	// Imputed counts, by column, the missing numbers that became the mean.
	Imputed map[string]int `json:"imputed,omitempty"`

	detail terms.NoteDetail //nolint:unused // read through its twin
}

// Add takes in the notes of the next batch.
func (n *Notes) Add(other *Notes) {
	allNotes.Inner(n).Add(allNotes.Inner(other))
}

// TableRow returns the row of the table from which a row of the design came.
// After Add, rows count through all the batches.
func (n *Notes) TableRow(designRow int) int {
	return allNotes.Inner(n).TableRow(designRow)
}

// Warnings puts the notes into words, with the reader's warnings first. For the
// training table, Schema.Warnings has said all that matters.
func (n *Notes) Warnings() []string {
	return allNotes.Inner(n).Warnings()
}
