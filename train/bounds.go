package train

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/descent/descent/data"
)

// bound gives the solver the bounds on the encoded scale.
func (p *problem) bound() error {
	if len(p.cfg.Bounds) == 0 {
		return nil
	}
	size, outputs, terms := p.f.Shape.Size(), p.f.Shape.Outputs(), p.schema.Terms()
	lower, upper := slices.Repeat([]float64{math.Inf(-1)}, size), slices.Repeat([]float64{math.Inf(1)}, size)
	for _, b := range p.cfg.Bounds {
		columns := termsNamed(terms, b.Name)
		if len(columns) == 0 {
			return fmt.Errorf("%w: the bound names %q, which is not among the coefficients: %s",
				data.ErrColumn, b.Name, listNames(p.termNames()))
		}
		for _, j := range columns {
			high := encodeBound(b.Upper, terms[j].Scale, -1)
			low := math.Min(high, encodeBound(b.Lower, terms[j].Scale, 1))
			for i := j * outputs; i < (j+1)*outputs; i++ {
				lower[i], upper[i] = low, high
			}
		}
	}
	p.solver.Lower, p.solver.Upper = lower, upper
	return nil
}

// termsNamed prefers an exact name to one that differs in case or spacing.
func termsNamed(terms []data.Term, name string) []int {
	var exact, loose []int
	for j, term := range terms {
		if name == "" || term.Name == name || term.Column == name {
			exact = append(exact, j)
		} else if name := strings.TrimSpace(name); strings.EqualFold(term.Name, name) || strings.EqualFold(term.Column, name) {
			loose = append(loose, j)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

// encodeBound scales a bound, rounding in the direction inward so that the
// coefficient still obeys it when it is scaled back.
func encodeBound(bound, scale, inward float64) float64 {
	encoded := bound * scale
	if (encoded/scale-bound)*inward < 0 {
		return math.Nextafter(encoded, inward*math.Inf(1))
	}
	return encoded
}
