package workload

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// A labeller draws labels from a softmax model, which with two classes is a logistic one.
type labeller struct {
	weights   [][]float64 // by class
	intercept []float64
	sharpness float64 // multiplies the scores
	scratch   []float64
}

const (
	predictable = 0.8 // the true model's accuracy
	rareShare   = 0.01
	tuningRows  = 10_000
)

// newLabeller draws random weights, and tunes their size and the intercepts on the first rows.
func (s Spec) newLabeller(design *rand.Rand, next features) *labeller {
	width := s.Columns
	for _, levels := range s.Levels {
		width += levels
	}
	l := &labeller{intercept: make([]float64, s.Classes), scratch: make([]float64, s.Classes)}
	for range s.Classes {
		l.weights = append(l.weights, normals(design, width))
	}
	sample, centre := make([][]float64, min(s.Rows, tuningRows)), make([]float64, s.Classes)
	random, r := s.stream(rowStream), new(row)
	for i := range sample {
		next(random, r)
		sample[i] = l.scores(make([]float64, s.Classes), r)
		floats.AddScaled(centre, 1/float64(len(sample)), sample[i])
	}
	floats.Sub(l.intercept, centre)

	// reach adjusts a setting until a rising statistic of the probabilities has the given mean.
	reach := func(setting *float64, low, high float64, statistic func([]float64) float64, want float64) {
		for range 30 {
			*setting = (low + high) / 2
			sum := 0.0
			for _, scores := range sample {
				sum += statistic(l.probabilities(scores))
			}
			if sum < want*float64(len(sample)) {
				low = *setting
			} else {
				high = *setting
			}
		}
	}
	reach(&l.sharpness, 0, 100, floats.Max, predictable)
	if s.Variant == Rare {
		reach(&l.intercept[1], -1e4, 1e4, func(p []float64) float64 { return p[1] }, rareShare)
	}
	return l
}

func (l *labeller) scores(dst []float64, r *row) []float64 {
	for class, weights := range l.weights {
		dst[class] = 0
		for k, j := range r.column {
			dst[class] += weights[j] * r.value[k]
		}
	}
	return dst
}

// probabilities returns a slice that the next call overwrites.
func (l *labeller) probabilities(scores []float64) []float64 {
	p := floats.AddTo(l.scratch, scores, l.intercept)
	top := floats.Max(p)
	for class := range p {
		p[class] = math.Exp(l.sharpness * (p[class] - top))
	}
	floats.Scale(1/floats.Sum(p), p)
	return p
}

func (l *labeller) draw(random *rand.Rand, r *row) int {
	u := random.Float64()
	for class, p := range l.probabilities(l.scores(l.scratch, r)) {
		if u -= p; u < 0 {
			return class
		}
	}
	return len(l.weights) - 1
}
