package additive

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// survey sums up the slopes and curvatures of the rows.
type survey struct {
	slopeSquares float64 // of single rows, which a count repeats
	curvature    float64
	reweighted   float64 // the curvature, weighted once more
	curved       float64 // the weight of the rows that have any curvature
	// The rows and their total curvature, by the binary exponent of a single row's.
	rows, totals [exponents]float64
}

const exponents = 128

// measureCurvature surveys the rows, and finds each term's Hessians.
func (f *Fit) measureCurvature() error {
	if f.loss.LeastSquares && !f.totals.Weighted && f.survey.curvature > 0 {
		f.survey.slopeSquares = 2 * f.sum // and nothing else can have changed
		f.setEvenHessians()
		return nil
	}
	const slopeSquares, reweighted, curved, byExponent = 0, 1, 2, 3
	head := byExponent + 2*exponents + f.extraShape.length
	size, measured := head, f.terms
	if f.evenCurvature() {
		measured = nil
	}
	for _, term := range measured {
		size += term.shape.length * f.scores
	}
	meanWeight := f.totals.Weight / f.totals.Count
	negligible := 1e-3 * f.survey.curvature / f.totals.Count / float64(f.scores)
	if f.scores == 1 || f.totals.Weighted {
		negligible = 0
	}
	sums, err := f.rows.sum(size, 4*f.rowCost(), func(id int, sums []float64, t *tile) {
		w := f.workers[id]
		slopes, curvatures := f.differentiate(w, t)
		for k, lane := range curvatures {
			for i, d := range lane {
				count, weight := t.Block.CountOf(t.Lo+i), t.Block.WeightOf(t.Lo+i)
				sums[slopeSquares] += slopes[k][i] * slopes[k][i] / count
				if d > 0 {
					exponent := int(math.Float64bits(d/count/meanWeight)>>52) - 1023
					bin := sums[byExponent+2*min(max(exponent+exponents/2, 0), exponents-1):]
					bin[0], bin[1] = bin[0]+count, bin[1]+d
					sums[reweighted], sums[curved] = sums[reweighted]+d*weight/count, sums[curved]+weight
				}
			}
		}
		f.addExtraProducts(sums[byExponent+2*exponents:], slopes[f.scores:], t)
		sums = sums[head:]
		for _, term := range measured {
			entries := term.entries(t, &w.buffer)
			for _, d := range curvatures {
				term.addProducts(sums, entries, d, negligible)
				sums = sums[term.shape.length:]
			}
		}
	})
	if err != nil {
		return err
	}
	f.survey = survey{slopeSquares: sums[slopeSquares], reweighted: sums[reweighted], curved: sums[curved]}
	for bin := range exponents {
		f.survey.rows[bin], f.survey.totals[bin] = sums[byExponent+2*bin], sums[byExponent+2*bin+1]
		f.survey.curvature += f.survey.totals[bin]
	}
	f.factorExtras(sums[byExponent+2*exponents : head])
	if sums = sums[head:]; f.evenCurvature() {
		f.setEvenHessians()
	}
	for _, term := range measured {
		term.hessians = sized(term.hessians, f.scores)
		for k, h := range term.hessians {
			term.hessians[k], sums = append(h[:0], sums[:term.shape.length]...), sums[term.shape.length:]
		}
	}
	return nil
}

func (f *Fit) setEvenHessians() {
	for _, t := range f.terms {
		if t.hessians = [][]float64{t.gram}; !f.loss.LeastSquares {
			t.hessians[0] = make([]float64, len(t.gram))
			kernel.Affine(t.hessians[0], t.gram, f.survey.curvature/f.totals.Weight, 0)
		}
	}
}

// evenCurvature reports whether every row is given the mean curvature. That is
// exact for least squares. For a loss such as a quantile's it is what a row's
// curvature is expected to be, where its own depends on chance.
func (f *Fit) evenCurvature() bool {
	return f.loss.LeastSquares || f.loss.Output.InTargetUnits && !f.loss.Gradual
}

// addExtraProducts estimates the curvature by the extra parameters from their slopes,
// which is positive even where the loss is not convex.
func (f *Fit) addExtraProducts(sums []float64, slopes [][]float64, t *tile) {
	for a := range slopes {
		for b := range a + 1 {
			for i, slope := range slopes[a] {
				if slope != 0 {
					sums[f.extraShape.origin[a]+b] += slope * slopes[b][i] / t.Block.WeightOf(t.Lo+i)
				}
			}
		}
	}
}

func (f *Fit) factorExtras(products []float64) {
	f.extraFactor = append(f.extraFactor[:0], products...)
	for i, origin := range f.extraShape.origin {
		f.extraFactor[origin+i] += f.totals.Weight / f.totals.Count
	}
	f.extraShape.factor(f.extraFactor)
}

// discount returns the share of the rows' curvature that is left when their scores
// are uncertain by some variance v, which lowers a curvature d to d/(1 + d·v).
func (s *survey) discount(variance float64) float64 {
	if !(s.curvature > 0 && variance > 0) {
		return 1
	}
	left := 0.0
	for bin, total := range s.totals {
		if total > 0 {
			left += total / (1 + variance*total/s.rows[bin])
		}
	}
	return max(left/s.curvature, 0.05)
}
