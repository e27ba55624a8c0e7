package data

import (
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/internal/twin"
)

// The released types are declared in this package, and the code that works on
// them lies below it. A field added to one of a pair must be added to the other.
var (
	specs        = twin.Of[Spec, terms.Spec]()
	schemas      = twin.Of[Schema, terms.Schema]()
	columnTerms  = twin.Of[Term, terms.Term]()
	descriptions = twin.Of[Description, terms.Description]()
	allNotes     = twin.Of[Notes, terms.Notes]()
)
