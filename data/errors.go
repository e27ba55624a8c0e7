package data

import (
	"errors"

	"github.com/descent/descent/internal/read/fault"
)

// The kinds of error, for errors.Is.
var (
	ErrOption  = fault.ErrOption  // in ReadOptions or Spec, whatever the data
	ErrFormat  = fault.ErrFormat  // a ragged row, a broken quote, an unreadable file
	ErrColumn  = fault.ErrColumn  // or an ambiguous name, or files whose columns differ
	ErrValue   = fault.ErrValue   // stray text, an infinity, a negative weight
	ErrMissing = fault.ErrMissing // where none is allowed
	ErrLevel   = fault.ErrLevel   // not seen in training
	ErrTarget  = fault.ErrTarget  // one class only, or too many
	ErrEmpty   = fault.ErrEmpty   // no rows, or no features
	ErrLimit   = fault.ErrLimit   // see Limits
	ErrMemory  = fault.ErrMemory  // the table would not fit: read it in Batches
	ErrSchema  = fault.ErrSchema  // corrupt, or of other data
)

// Error is a problem at a place in the input. Parts that do not apply are zero.
type Error struct {
	File   string
	Line   int // from 1; the row's number in a sheet, a Parquet file or memory
	Column string
	Err    error // wraps one of this package's Err values, or an I/O error
}

func (e *Error) Error() string { return (*fault.Error)(e).Error() }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// public gives an error that has a place the type that callers look for.
func public(err error) error {
	var placed *fault.Error
	if errors.As(err, &placed) {
		return (*Error)(placed)
	}
	return err
}
