package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/internal/additive"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/terms"
)

// Effect is a term of an additive model.
type Effect struct {
	// Name is as a formula writes it.
	Name string
	// Share is the variance of its part of the score, over the sum of those of all
	// terms. It is 0 for a term that has shrunk to nothing.
	Share float64
	// DegreesOfFreedom is how many coefficients it is worth, after its penalty.
	DegreesOfFreedom float64

	// Axes are one for a curve, a category or words, and two for a pair. A formula's
	// plain terms have none.
	Axes []EffectAxis
	// Values are what the term adds to the score at each point of the axes, with the
	// last axis changing fastest. A softmax has one for each class at each point.
	Values []float64
	// StdErrs go with Values, for a converged model that has one score. Those of a large
	// model allow for the overlap of its curves and categories only with Config.Plots.
	StdErrs []float64
}

// EffectAxis is a variable of an [Effect]. Its points are its knots and then its levels.
type EffectAxis struct {
	Name string
	// Knots are the values between which a curve is straight.
	Knots []float64
	// Levels are a category's levels, or words. Beside knots, the only one is for missing values.
	Levels []string
	// Rows are the training rows nearest each knot, or else of each level. Words have none.
	Rows []int
}

// describeEffects adds the terms to a result, and the covariance to its model.
func (p *problem) describeEffects(res *Result, fit *additive.Fit) error {
	accounts, err := fit.Accounts()
	if err != nil {
		return err
	}
	total := math.SmallestNonzeroFloat64
	for _, account := range accounts {
		total += account.Variance
	}
	covariance, err := p.additiveCovariance(res, fit)
	joint := make([]float64, p.f.Shape.Size())
	if p.cfg.Plots && covariance != nil && len(covariance.Places) > 0 {
		if joint, err = fit.SingleVariances(); err != nil {
			return err
		}
	}
	file, scores := res.Model.stored(), p.f.Shape.Outputs()
	for i, e := range file.Schema.Effects() {
		effect := Effect{Name: e.Name, Share: accounts[i].Variance / total, DegreesOfFreedom: accounts[i].Freedom}
		if e.Shrunk {
			effect.Axes, effect.Values = axesOf(e, file.Schema), slices.Clone(file.Layers[0].Weights[e.First*scores:][:e.Size*scores])
			for j := e.First; covariance != nil && j < e.First+e.Size; j++ {
				effect.StdErrs = append(effect.StdErrs, math.Sqrt(max(joint[j], covariance.At(j, j))))
			}
		}
		res.Effects = append(res.Effects, effect)
	}
	slices.SortStableFunc(res.Effects, func(a, b Effect) int { return cmp.Compare(b.Share, a.Share) })
	if !p.loss.Output.Cuts {
		res.Model.file.Covariance = covariance
	}
	return err
}

func axesOf(e terms.Effect, schema *terms.Schema) (axes []EffectAxis) {
	switch {
	case e.Text != nil:
		return []EffectAxis{{Name: e.Text.Column, Levels: slices.Clone(e.Text.Words)}}
	case e.Feature != nil:
		at := slices.IndexFunc(schema.Sides(), func(m terms.Margin) bool { return m.Column == e.Feature.Name })
		return []EffectAxis{axisOf(schema.Sides()[at])}
	}
	for _, m := range e.Product.Margins {
		axes = append(axes, axisOf(m))
	}
	return axes
}

func axisOf(m terms.Margin) EffectAxis {
	axis := EffectAxis{Name: m.Name(), Knots: slices.Clone(m.Knots), Levels: slices.Clone(m.Levels), Rows: slices.Clone(m.Counts)}
	if m.HasMissing {
		axis.Levels = []string{terms.MissingLevel}
	}
	return axis
}

// additiveCovariance returns nil if there is none. For a formula whose plain terms
// have no penalty, it adds their statistics to the result.
func (p *problem) additiveCovariance(res *Result, fit *additive.Fit) (*saved.Covariance, error) {
	// The exact matrix costs the cube of its size in time, and the square in the file.
	mostExact, wantsTable := 400, p.cfg.Data.Formula != "" && p.cfg.unpenalized()
	if p.cfg.Data.Formula != "" {
		mostExact = 1500
	}
	var covariance *saved.Covariance
	var exact bool
	inference := &Inference{
		Errors: ClassicErrors, Statistic: "z", DegreesOfFreedom: max(1, int(math.Round(p.training.totals.Count-fit.Freedom()))),
		Dispersion: fit.Dispersion(), LogLikelihood: math.NaN(), AIC: math.NaN(),
	}
	if res.Status == Converged && p.f.Shape.Outputs() == 1 {
		df := 0.0
		if p.loss.Output.Numeric {
			inference.Statistic, df = "t", float64(inference.DegreesOfFreedom)
		}
		var err error
		if covariance, exact, err = fit.Covariance(mostExact, df); err != nil {
			return nil, err
		}
	}
	switch {
	case wantsTable && exact:
		p.tabulatePlainTerms(inference, res.Model, covariance)
		res.Inference = inference
	case wantsTable && res.Status == Converged:
		p.warn("the plain terms have no standard errors: beside s(), those need one score, at most %d coefficients, and no column that repeats others", mostExact)
	}
	return covariance, nil
}

func (p *problem) tabulatePlainTerms(inference *Inference, model *Model, covariance *saved.Covariance) {
	columns, coefficients := p.schema.Terms(), model.Coefficients()
	// In the file's units the intercept is a sum of these multiples of the variables.
	variables, multiples := []int{len(columns)}, []float64{1}
	for _, e := range model.stored().Schema.Effects() {
		for j := e.First; !e.Shrunk && j < e.First+e.Size; j++ {
			inference.Coefficients = append(inference.Coefficients,
				Estimate{Name: columns[j].Name, Value: coefficients[j].Values[0], StdErr: math.Sqrt(covariance.At(j, j)) / columns[j].Scale})
			variables, multiples = append(variables, j), append(multiples, -columns[j].Center/columns[j].Scale)
		}
	}
	if p.f.Shape.Intercept {
		variance := 0.0
		for a, i := range variables {
			for b, j := range variables {
				variance += multiples[a] * multiples[b] * covariance.At(i, j)
			}
		}
		inference.Intercepts = []Estimate{{Name: "(intercept)", Value: model.Intercept()[0], StdErr: math.Sqrt(variance)}}
	}
	inference.test(inference.Intercepts)
	inference.test(inference.Coefficients)
}
