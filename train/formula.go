package train

import (
	"fmt"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/internal/twin"
)

var (
	specs    = twin.Of[data.Spec, terms.Spec]()
	features = twin.Of[data.Feature, terms.Feature]()
)

// withFormula returns c with the target, the offsets and the lack of an intercept
// that its formula gives.
func (c Config) withFormula() (Config, error) {
	spec, err := specs.Inner(&c.Data).ReadFormula()
	if err != nil {
		return c, fmt.Errorf("%w: %w", ErrConfig, err)
	}
	c.Data = *specs.Public(&spec)
	return c, nil
}

// denseColumns describes the numeric features, and then the dense columns that
// formulas, dates and units add.
func denseColumns(schema *data.Schema) []data.Feature {
	return features.PublicSlice(schemas.Inner(schema).DenseColumns())
}

// withDenseColumns returns a copy of a schema with other centres and scales.
func withDenseColumns(schema *data.Schema, columns []data.Feature) *data.Schema {
	return schemas.Public(schemas.Inner(schema).WithDenseColumns(features.InnerSlice(columns)))
}
