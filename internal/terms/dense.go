package terms

import "slices"

// Scaling standardizes a product that is one dense column, as a numeric feature
// is standardized. A zero Scale leaves the product as it is.
type Scaling struct {
	Mean      float64 `json:"mean,omitempty"`
	Deviation float64 `json:"deviation,omitempty"`
	Center    float64 `json:"center,omitempty"`
	Scale     float64 `json:"scale,omitempty"`
}

func (s Scaling) valid() bool {
	return isFinite(s.Center) && isFinite(s.Scale) && (s.Scale == 0 && s.Center == 0 || s.Scale > 0 && isFinite(1/s.Scale))
}

// isNumber reports whether the product is plain numbers multiplied together.
func (p *Product) isNumber() bool {
	return !slices.ContainsFunc(p.Margins, func(m Margin) bool { return m.Basis != Linear })
}

// DenseColumns describes each dense column of the matrix as a feature. Those of
// the kind Numeric may be given another centre and scale; the others have no kind.
// The result must not be changed.
func (s *Schema) DenseColumns() []Feature {
	if s.Derived == nil && !slices.ContainsFunc(s.Features, func(f Feature) bool { return f.Kind != Numeric }) {
		return slices.Clip(s.Features)
	}
	columns := make([]Feature, 0, len(s.Features))
	for _, f := range s.Features {
		if f.Kind == Numeric {
			columns = append(columns, f)
		}
	}
	for _, p := range s.derivedTerms().Products {
		switch {
		case p.Scale > 0:
			columns = append(columns, Feature{Name: p.name(), Kind: Numeric, Mean: p.Mean, Deviation: p.Deviation, Center: p.Center, Scale: p.Scale})
		case p.dense():
			columns = append(columns, slices.Repeat([]Feature{{Name: p.name(), Scale: 1}}, p.Size())...)
		}
	}
	return columns
}

// WithDenseColumns returns a copy of the schema with the centres and scales of
// the given columns, which follow the order of DenseColumns.
func (s *Schema) WithDenseColumns(columns []Feature) *Schema {
	changed := new(*s)
	if s.Derived != nil {
		changed = s.WithProducts()
	}
	changed.Features = slices.Clone(s.Features)
	for i := range changed.Features {
		if f := &changed.Features[i]; f.Kind == Numeric {
			f.Center, f.Scale, columns = columns[0].Center, columns[0].Scale, columns[1:]
		}
	}
	products := changed.derivedTerms().Products
	for i := range products {
		p := &products[i]
		if p.Scale > 0 {
			p.Center, p.Scale = columns[0].Center, columns[0].Scale
		}
		if p.dense() {
			columns = columns[p.Size():]
		}
	}
	return changed
}
