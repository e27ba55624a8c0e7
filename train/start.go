package train

import (
	"errors"
	"fmt"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/saved"
)

// ErrInit is wrapped by the error for a Config.Init that does not suit the fit.
var ErrInit = errors.New("wrong model to start from (Config.Init)")

// start returns the first point of the fit.
func (p *problem) start() ([]float64, error) {
	x, old := p.f.Start(p.cfg.Seed), p.cfg.Init
	if old == nil {
		return x, nil
	}
	shape := p.f.Shape
	switch {
	case old.Info().Output != p.loss.Model.Output() || !slices.Equal(old.units(), shape.Widths[1:]):
		return nil, fmt.Errorf("%w: it is %s with layers of %v units, and this one is %s with %v",
			ErrInit, old, old.units(), p.loss.Model, shape.Widths[1:])
	case !slices.Equal(old.file.Schema.Classes, p.schema.Classes):
		return nil, fmt.Errorf("%w: it has the classes %s, and the data %s",
			ErrInit, listNames(old.file.Schema.Classes), listNames(p.schema.Classes))
	}
	weights, biases := shape.Split(x)
	clear(x[:shape.Extras().Lo])
	for layer := 1; layer < len(weights); layer++ {
		copy(weights[layer], old.file.Layers[layer].Weights)
		copy(biases[layer], old.file.Layers[layer].Biases)
	}
	firstBiases := make([]float64, shape.Widths[1])
	if p.reencode(weights[0], firstBiases, old) == 0 {
		return nil, fmt.Errorf("%w: it shares no column with the data", ErrInit)
	}
	copy(biases[0], firstBiases)
	p.startExtra(shape.Extras().Of(x), old, firstBiases[0])
	p.target.unfold(weights[len(weights)-1], biases[len(biases)-1])
	p.f.Normalize(x)
	p.solver.TrustStart()
	return x, nil
}

// startExtra takes the extra parameters that old has too. Cut points make up for
// what the new encoding has taken from the scores.
func (p *problem) startExtra(variables []float64, old *Model, lost float64) {
	values, _ := p.loss.ExtraValues(variables)
	for k, name := range p.extraNames() {
		if at := slices.IndexFunc(old.file.Extra, func(e saved.Param) bool { return e.Name == name }); at >= 0 {
			if values[k] = old.file.Extra[at].Value; k >= p.loss.FirstCut() {
				values[k] -= lost
			}
		}
	}
	copy(variables, p.loss.ExtraVariables(values))
}

// reencode expresses the first layer of old in this problem's encoding, and
// returns the number of terms that the two share.
func (p *problem) reencode(weights, biases []float64, old *Model) (shared int) {
	units, oldTerms, first := p.f.Shape.Widths[1], old.file.Schema.Terms(), old.file.Layers[0]
	position := make(map[string]int, len(oldTerms))
	for j, term := range oldTerms {
		position[term.Name] = j
	}
	copy(biases, first.Biases)
	for j, term := range p.schema.Terms() {
		if at, ok := position[term.Name]; ok {
			w, was := first.Weights[at*units:(at+1)*units], oldTerms[at]
			kernel.Affine(weights[j*units:(j+1)*units], w, term.Scale/was.Scale, 0)
			kernel.Axpy(biases, (term.Center-was.Center)/was.Scale, w)
			shared++
		}
	}
	return shared
}
