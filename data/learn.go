package data

import "github.com/descent/descent/internal/terms"

// Learn works out how to encode a table.
func Learn(t *Table, spec Spec) (*Schema, error) {
	schema, err := terms.Learn(t.inner(), *specs.Inner(&spec))
	return schemas.Public(schema), public(err)
}

// Profile is a summary of rows from which a Schema follows. Its size is bounded
// by the columns and levels, whatever the number of rows. Profiles of the parts
// of a table, merged, give the schema of the whole (means and scales to
// rounding). A Profile serves one goroutine.
//
// The rows may have to be seen again:
//
//	p := data.NewProfile(spec)
//	for again := true; again; again = p.Refine() {
//		// Add every batch, and Merge with every other shard.
//	}
//	schema, err := p.Schema()
//
// It counts at least 256 distinct numbers in each column. A column with more that
// then turns out to be categorical must be named in Spec.Categorical.
type Profile struct {
	inner terms.Profile
}

// NewProfile returns a profile of no rows.
func NewProfile(spec Spec) *Profile {
	return &Profile{*terms.NewProfile(*specs.Inner(&spec))}
}

// Add takes in the rows of a table, and keeps no reference to it.
func (p *Profile) Add(t *Table) error {
	return public(p.inner.Add(t.inner()))
}

// Merge takes in the rows of another profile with the same Spec, as if they came
// after its own. It does not change the other.
func (p *Profile) Merge(other *Profile) error {
	if other == nil {
		return nil
	}
	return public(p.inner.Merge(&other.inner))
}

// Refine reports whether all the rows must be added once more, and if so empties
// the profile for that. It happens once under MissingDrop, since which rows are
// dropped depends on which columns turned out to be features, and once for
// derived terms, whose knots and words depend on how each column is read.
// Shards call it on the merged profile, so that all of them agree.
func (p *Profile) Refine() bool {
	return p.inner.Refine()
}

// Schema returns the encoding of the rows added so far.
func (p *Profile) Schema() (*Schema, error) {
	schema, err := p.inner.Schema()
	return schemas.Public(schema), public(err)
}

// MarshalBinary encodes the profile for another process of the same version.
func (p *Profile) MarshalBinary() ([]byte, error) {
	return p.inner.MarshalBinary()
}

// UnmarshalBinary replaces the profile with one from MarshalBinary.
func (p *Profile) UnmarshalBinary(encoded []byte) error {
	return p.inner.UnmarshalBinary(encoded)
}
