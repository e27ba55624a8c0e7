package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// attempt is a setting and how it fared.
type attempt struct {
	setting
	Outcome
}

func rankAttempts(attempts []attempt) {
	slices.SortStableFunc(attempts, func(a, b attempt) int { return better(a.Outcome, b.Outcome) })
}

// search returns the best setting of each kind that reached the last round.
func (t *tuner) search(ctx context.Context, grid []setting) ([]Outcome, error) {
	last, round, err := t.halve(ctx, grid)
	if err != nil {
		return nil, err
	}
	if !last[0].pinned {
		near, err := t.try(ctx, t.neighbours(last[0]), round+1, 1, last[0].Outcome)
		if err != nil {
			return nil, err
		}
		last = append(last, near...)
		rankAttempts(last)
	}
	var best []Outcome
	seen := map[string]bool{}
	for _, a := range last {
		if !seen[a.kind] {
			best, seen[a.kind] = append(best, a.Outcome), true
		}
	}
	return best, nil
}

// halve returns the ranked attempts of its last round, and that round's number.
func (t *tuner) halve(ctx context.Context, grid []setting) ([]attempt, int, error) {
	const keep, leastIterations = 3, 3
	full := float64(t.Race.MaxPasses)
	if limit := t.budgetFor(t.method, 1).iterations; limit > 0 {
		full = min(full, float64(limit))
	}
	// As many rounds as leave a few settings for the last and a few steps for the first.
	cuts := int(math.Log(max(1, min(float64(len(grid))/2, full/leastIterations))) / math.Log(keep))
	for round := 1; ; round, cuts = round+1, cuts-1 {
		attempts, err := t.try(ctx, grid, round, math.Pow(keep, -float64(cuts)), Outcome{})
		if err != nil {
			return nil, 0, err
		}
		// A schedule may depend on the budget, so its winner is known only at the end.
		if cuts == 0 || attempts[0].Status == Converged && !isStochastic(t.method) {
			return attempts, round, nil
		}
		grid = nil
		for _, a := range attempts[:(len(attempts)+keep-1)/keep] {
			grid = append(grid, a.setting)
		}
	}
}

// try runs settings on a share of the budget and ranks them. Once one has
// converged, or if leader has, no other is given more passes than it took.
func (t *tuner) try(ctx context.Context, grid []setting, round int, share float64, leader Outcome) ([]attempt, error) {
	var attempts []attempt
	// The high rates come first, as they tend to finish soonest.
	for _, s := range slices.Backward(grid) {
		b := t.budgetFor(t.method, share)
		if leader.Status == Converged && !isStochastic(t.method) {
			b.passes = min(b.passes, leader.Passes)
		}
		outcome, err := t.run(ctx, s.entry(), b)
		if err != nil {
			return nil, err
		}
		if outcome.Status == Converged && better(outcome, leader) < 0 {
			leader = outcome
		}
		attempts = append(attempts, attempt{s, outcome})
		outcome.Trace = nil
		t.result.Trials = append(t.result.Trials, RateTrial{Outcome: outcome, Round: round})
	}
	rankAttempts(attempts)
	return attempts, nil
}

// neighbours returns the winner at nearby rates: many if its runs are short.
func (t *tuner) neighbours(winner attempt) []setting {
	const fewest, most = 4, 60
	count, spread := fewest, 1.5
	if winner.Status == Converged && !isStochastic(t.method) {
		count = int(min(max(float64(t.Race.MaxPasses)/winner.Passes, fewest/2), most/2)) * 2
	}
	if count >= most/2 {
		spread = 3
	}
	return winner.at(floats.LogSpan(make([]float64, count), winner.rate/spread, winner.rate*spread)...)
}
