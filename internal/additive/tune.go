package additive

import (
	"math"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/parallel"
)

// tune estimates the penalties and the coefficients in turn, at most so many times.
func (f *Fit) tune(updates int) error {
	// Until the penalties are settled, the coefficients need only be well within their
	// errors, which cost half a dispersion for each degree of freedom.
	const steps, shareOfErrors, settled = 5, 0.01, 0.002
	for range updates {
		if err := f.roundOff(); err != nil {
			return err
		}
		change := f.estimatePenalties()
		if _, err := f.minimize(steps, shareOfErrors*f.dispersion*(1+f.Freedom()/2)); err != nil {
			return err
		}
		if change < settled*f.Freedom() {
			break
		}
	}
	return nil
}

// Freedom returns the effective number of the model's coefficients.
func (f *Fit) Freedom() (sum float64) {
	for _, t := range f.terms {
		sum += t.freedom
	}
	return sum
}

// Dispersion returns the variance of a row's slope over its curvature, which for
// least squares is the variance of the residuals.
func (f *Fit) Dispersion() float64 { return f.dispersion }

// estimateDispersion trusts a likelihood of classes, whose residuals vanish as the
// fit improves. Other losses get what their slopes show, so counts may be overdispersed.
func (f *Fit) estimateDispersion(freedom float64) {
	f.dispersion = f.survey.reweighted / f.survey.curvature
	if !f.loss.Family.Likelihood || f.loss.Output.Numeric {
		f.dispersion = f.survey.slopeSquares / f.survey.curvature / f.distinct / max(0.1, 1-freedom/f.totals.Count)
	}
	if f.leastDispersion == 0 {
		f.leastDispersion = 1e-250
		if share := 1e-10 * f.dispersion; share > f.leastDispersion && share <= math.MaxFloat64 {
			f.leastDispersion = share
		}
	}
	if !(f.dispersion > f.leastDispersion && f.dispersion <= math.MaxFloat64) {
		f.dispersion = f.leastDispersion // the fit is exact
	}
}

// estimatePenalties returns how much the degrees of freedom changed.
func (f *Fit) estimatePenalties() (change float64) {
	freedom, uncertainty := f.Freedom(), 0.0
	for _, t := range f.terms {
		uncertainty += t.uncertainty
	}
	f.estimateDispersion(freedom)
	f.discount, f.caution = f.survey.discount(uncertainty), 1
	// Where classes are all but separated, few rows have any curvature. Laplace's
	// approximation then shrinks far too much, and the curvature hangs on the penalties.
	separation := freedom * f.dispersion / f.survey.curvature
	if f.loss.Classes > 0 && separation > 0 {
		f.caution = 1 / min(8, 1+0.4*separation)
	}
	changes := make([]float64, len(f.terms))
	parallel.For(f.rows.Threads, len(f.terms), func(id, i int) {
		t, steps := f.terms[i], 3
		set := setting{
			scores: f.scores, distinct: f.distinct, dispersion: f.dispersion, discount: f.discount, caution: f.caution,
			straightness: 0.3 * math.Log(float64(max(1, len(f.sides)))), fastest: 3, steady: f.loss.LeastSquares,
		}
		if !t.diagonal {
			set.discount = f.survey.discount(uncertainty - t.uncertainty) // it allows for itself already
		}
		if separation > 1 && !f.evenCurvature() {
			steps, set.fastest = 1, 0.6
		}
		if t.isPair() && t.penalties[0].strength > 0 {
			steps = 1 // they cost more
		}
		if t.age == 0 {
			t.startPenalties()
		} else if t.canRest() {
			if t.rested++; !set.steady {
				t.approximate(set, &f.workers[id].scratch)
			}
			return
		}
		changes[i] = t.estimate(t.of(f.x, f.scores), t.of(f.lossGrad, f.scores), steps, set, &f.workers[id].scratch)
		t.change, t.rested = changes[i], 0
		if f.survey.curvature > 0 {
			t.uncertainty = t.freedom / f.distinct / (set.discount * f.survey.curvature)
		}
	})
	return kernel.Sum(changes)
}

// canRest reports whether the term is a pair that has all but settled, and may sit out an update.
func (t *term) canRest() bool {
	return t.isFound() && t.age > 2 && t.rested < 2 && t.change < 0.08*t.freedom
}

// roundOff measures the curvature. A loss that has it in too few rows, as at a kink,
// is first averaged over a reach that takes in a share of the rows. The share falls
// as the rows grow, at the rate of He, Pan, Tan and Zhou (2023).
func (f *Fit) roundOff() error {
	if err := f.measureCurvature(); err != nil || !f.loss.Kinked && !f.loss.LinearTails || !f.shape.Scalar() {
		return err
	}
	wanted := min(0.5, math.Pow((f.Freedom()+math.Log(f.totals.Count))/f.totals.Count, 0.4))
	for range 4 {
		ratio := wanted / max(f.survey.curved/f.totals.Weight, wanted/8)
		// The mean loss over the typical slope is a typical residual.
		residual := math.Abs(f.sum) / math.Sqrt(f.survey.slopeSquares*f.totals.Count)
		switch {
		case !(residual > 0 && residual <= math.MaxFloat64), f.reach == 0 && ratio <= 1 && !f.loss.Kinked, f.reach > 0 && ratio > 0.67 && ratio < 1.5:
			return nil
		case f.reach == 0:
			f.reach = wanted * residual
		default:
			// Tied targets keep many rows within any reach, however short.
			f.reach = max(f.reach*max(ratio, 0.25), min(f.reach, wanted*residual/20))
		}
		f.useLoss(f.loss.Smoothed(f.reach))
		if err := f.restart(); err != nil {
			return err
		}
		if err := f.measureCurvature(); err != nil {
			return err
		}
	}
	return nil
}
