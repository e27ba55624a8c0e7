package optim_test

import (
	"math"
	"slices"
	"testing"

	"github.com/descent/descent/optim"
)

// recorder keeps the rows of each mini-batch.
type recorder struct {
	*regression
	batches [][]int
}

func (r *recorder) EvalBatch(grad, x []float64, rows []int) (float64, error) {
	r.batches = append(r.batches, slices.Clone(rows))
	return r.regression.EvalBatch(grad, x, rows)
}

// slope is the derivative of a one-column least-squares loss on some rows.
func (r *recorder) slope(w float64, rows []int) float64 {
	sum := 0.0
	for _, i := range rows {
		sum += (w*r.rows[i][0] - r.y[i]) * r.rows[i][0]
	}
	return sum / float64(len(rows))
}

func TestFirstUpdatesByHand(t *testing.T) {
	// The gradient of valley is (10x₁, x₂).
	its, _ := trace(t, valley, vec(1, 1), optim.SGD{Rate: 0.05, Momentum: 0.9}, optim.Options{MaxIter: 2})
	wantNear(t, "SGD's first point", its[1].X, 1e-15, 0.5, 0.95)
	wantNear(t, "SGD's second point", its[2].X, 1e-15, 0.5-0.05*(9+5), 0.95-0.05*(0.9+0.95))
	its, _ = trace(t, valley, vec(1, 1), optim.Adam{Rate: 0.1}, optim.Options{MaxIter: 1})
	wantNear(t, "Adam's first point", its[1].X, 1e-15, 1-0.1*10/(10+1e-8), 1-0.1/(1+1e-8))
}

func TestSGDOnBatches(t *testing.T) {
	r := &recorder{regression: newRegression(1, 10, 1, 0, squared)}
	its, res := trace(t, r, vec(3), optim.SGD{Rate: 0.1, Momentum: 0.8, BatchSize: 4}, optim.Options{MaxIter: 2, Average: true, AverageFrom: 2})
	w, v, mean := 3.0, 0.0, 0.0
	for k, rows := range r.batches {
		v = 0.8*v + r.slope(w, rows)
		if w -= 0.1 * v; k >= 3 {
			mean += w / 3
		}
	}
	wantNear(t, "x", its[2].X, 1e-14, w)
	wantNear(t, "the second epoch's mean", res.X, 1e-14, mean)
	first, second := slices.Concat(r.batches[:3]...), slices.Concat(r.batches[3:]...)
	if slices.Equal(first, second) || !slices.Equal(slices.Sorted(slices.Values(first)), r.all) || !slices.Equal(slices.Sorted(slices.Values(second)), r.all) {
		t.Errorf("the epochs are not two different shuffles: %v", r.batches)
	}
	if want := (optim.Counts{Evaluations: 4, Gradients: 4, Batches: 6, BatchRows: 20}); res.Counts != want {
		t.Errorf("counts are %+v, want %+v", res.Counts, want)
	}
}

func TestAdamOnBatches(t *testing.T) {
	r := &recorder{regression: newRegression(1, 10, 1, 0, squared)}
	its, _ := trace(t, r, vec(3), optim.Adam{Rate: 0.1, Beta1: 0.7, Beta2: 0.9, Epsilon: 0.01, BatchSize: 4}, optim.Options{MaxIter: 2})
	w, m, v := 3.0, 0.0, 0.0
	for k, rows := range r.batches {
		g, step := r.slope(w, rows), float64(k+1)
		m, v = 0.7*m+0.3*g, 0.9*v+0.1*g*g
		w -= 0.1 * m / (1 - math.Pow(0.7, step)) / (math.Sqrt(v/(1-math.Pow(0.9, step))) + 0.01)
	}
	wantNear(t, "x", its[2].X, 1e-14, w)
}

func TestSeedReproducesARun(t *testing.T) {
	r := newRegression(1, 100, 4, 1, logistic)
	for _, method := range []func(seed uint64) optim.Method{
		func(seed uint64) optim.Method { return optim.SGD{Seed: seed, Momentum: 0.9} },
		func(seed uint64) optim.Method { return optim.SGD{Seed: seed, LineSearch: true} },
		func(seed uint64) optim.Method { return optim.Adam{Seed: seed} },
	} {
		run := func(seed uint64) []float64 {
			return minimize(t, r, r.zeros(), method(seed), optim.Options{MaxIter: 5}).X
		}
		if !slices.Equal(run(1), run(1)) || slices.Equal(run(1), run(2)) {
			t.Errorf("%s: seed 1 gives %v and %v, seed 2 gives %v", name(method(0)), run(1), run(1), run(2))
		}
	}
}

func TestSchedules(t *testing.T) {
	for s, want := range map[optim.Schedule][]float64{
		{}:                                 {1, 1, 1, 1},
		{Warmup: 3}:                        {1.0 / 3, 2.0 / 3, 1, 1},
		{Kind: optim.StepDecay, Epochs: 2}: {1, 1, 0.5, 0.5},
		{Kind: optim.Exponential, Factor: 0.25, Epochs: 2}: {1, 0.5, 0.25, 0.125},
		{Kind: optim.InverseTime}:                          {1, 0.5, 1.0 / 3, 0.25},
		{Kind: optim.InverseSqrt, Warmup: 1}:               {1, 1, math.Sqrt(0.5), math.Sqrt(1.0 / 3)},
		{Kind: optim.Cosine}:                               {1, 0.5 + math.Sqrt2/4, 0.5, 0.5 - math.Sqrt2/4},
		{Kind: optim.Cosine, Warmup: 2}:                    {0.5, 1, 1, 0.5},
		{Kind: optim.Plateau, Epochs: 1, Factor: 0.1}:      {1, 1, 0.1, 0.01}, // so low a rate gains under 0.01%
	} {
		const rate = 1e-8
		its, _ := trace(t, valley, vec(1, 1), optim.SGD{Rate: rate, Schedule: s}, optim.Options{MaxIter: 4})
		wantNear(t, s.Kind.String(), vec(its[1].Step/rate, its[2].Step/rate, its[3].Step/rate, its[4].Step/rate), 1e-14, want...)
	}
}

func TestStochasticMethodsApproachTheMinimum(t *testing.T) {
	r := newRegression(1, 500, 5, 1, logistic)
	least := minimize(t, r, r.zeros(), optim.Newton{}, optim.Options{}).F
	cosine := optim.Schedule{Kind: optim.Cosine, Warmup: 2}
	forEach(t, []optim.Method{
		optim.SGD{Momentum: 0.9}, optim.SGD{Rate: 1, Schedule: optim.Schedule{Kind: optim.Plateau}},
		optim.SGD{LineSearch: true, Schedule: cosine}, optim.SGD{LineSearch: true, Momentum: 0.9}, optim.Adam{Rate: 0.05, Schedule: cosine},
	}, func(t *testing.T, m optim.Method) {
		res := minimize(t, r, r.zeros(), m, optim.Options{})
		if gap := res.F/least - 1; gap > 1e-3 || res.Iterations > 100 {
			t.Errorf("the gap is %g after %d epochs", gap, res.Iterations)
		}
	})
}

func TestStochasticSearchNeedsNoRate(t *testing.T) {
	for _, factor := range vec(1e-8, 1e8) {
		r := newRegression(1, 500, 5, 1, func(z, y float64) (_, _, _ float64) {
			f, first, second := logistic(z, y)
			return factor * f, factor * first, factor * second
		})
		least := minimize(t, r, r.zeros(), optim.Newton{}, optim.Options{}).F
		if gap := minimize(t, r, r.zeros(), optim.SGD{LineSearch: true}, optim.Options{MaxIter: 20}).F/least - 1; gap > 0.02 {
			t.Errorf("f × %g: the gap is %g", factor, gap)
		}
	}
}

func TestSGDDiverges(t *testing.T) {
	r := newRegression(1, 500, 5, 1, squared)
	for _, rate := range vec(1, 1e30) {
		res := minimize(t, r, r.zeros(), optim.SGD{Rate: rate}, optim.Options{})
		wantStatus(t, res, optim.Diverged)
		wantNear(t, "the best point", res.X, 0, r.zeros()...)
	}
}
