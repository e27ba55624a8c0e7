package train

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/optim"
)

// rateDigits keeps the rates that are tried short enough to type.
const rateDigits = 3

// setting is a point of a search's grid.
type setting struct {
	kind   string // the step rule or schedule
	detail string // what else tells it from its neighbours
	rate   float64
	method func(rate float64) optim.Method
	pinned bool    // the rate is the caller's
	limit  float64 // if positive, only rates below it are tried
}

func (s setting) entry() Entry {
	rate := s.rate
	if !s.pinned {
		rate = significant(rate, rateDigits)
	}
	return Entry{Name: fmt.Sprintf("%s %v%s", s.kind, rate, s.detail), Method: s.method(rate)}
}

func (s setting) at(rates ...float64) (grid []setting) {
	for _, s.rate = range rates {
		if s.limit == 0 || s.rate < s.limit {
			grid = append(grid, s)
		}
	}
	return grid
}

func (t *tuner) validate(context.Context) error {
	if t.method == nil {
		t.method = optim.GD{}
	}
	switch d := optim.Describe(t.method); {
	case d.LineSearch:
		return configError("%s with a line search has no rate to tune", d.Name)
	case !d.HasRate:
		return configError("only gd, nesterov and the mini-batch methods have a learning rate to tune")
	}
	probes := []setting{t.constant(1)}
	switch rule := t.rule().(type) {
	case nil, optim.Fixed, optim.InverseL:
	case optim.Decay:
		probes = append(probes, t.decay(cmp.Or(rule.Every, 1), 0.5))
	case optim.Armijo:
		if err := t.objective.accepts(t.withRule(rule)); err != nil {
			return err
		}
	default:
		return configError("of the step rules, only fixed, decay and armijo have settings to tune")
	}
	for _, schedule := range t.schedules {
		if !isStochastic(t.method) {
			return configError("only the mini-batch methods take a schedule")
		}
		probes = append(probes, t.scheduled(schedule))
	}
	for _, probe := range probes {
		if err := t.objective.accepts(probe.method(1)); err != nil {
			return err
		}
	}
	return nil
}

func (t *tuner) rule() optim.StepRule { return optim.Describe(t.method).Step }

func (t *tuner) withRule(rule optim.StepRule) optim.Method {
	return optim.Adjust(t.method, func(s *optim.Settings) { s.Step = rule })
}

func (t *tuner) constant(rate float64) setting {
	s := setting{kind: "fixed", method: func(rate float64) optim.Method { return t.withRule(optim.Fixed{Rate: rate}) }}
	if isStochastic(t.method) {
		s = t.scheduled(optim.Schedule{})
	}
	s.rate = rate
	return s
}

func (t *tuner) decay(every int, factor float64) setting {
	return setting{kind: "decay", detail: fmt.Sprintf(", ×%v every %d", factor, every), method: func(rate float64) optim.Method {
		return t.withRule(optim.Decay{Rate: rate, Factor: factor, Every: every})
	}}
}

func (t *tuner) armijo(c, shrink float64) setting {
	return setting{kind: "armijo", detail: fmt.Sprintf(", c %v, β %v", c, shrink), method: func(rate float64) optim.Method {
		return t.withRule(optim.Armijo{Initial: rate, Shrink: shrink, C: c})
	}}
}

func (t *tuner) scheduled(schedule optim.Schedule) setting {
	return setting{kind: schedule.Kind.String(), method: func(rate float64) optim.Method {
		return optim.Adjust(t.method, func(s *optim.Settings) {
			s.Rate, s.Schedule, s.BatchSize = rate, schedule, cmp.Or(s.BatchSize, t.objective.batchSize())
		})
	}}
}

// untuned is the rate that one would take without a search.
func (t *tuner) untuned() Entry {
	entry := t.constant(cmp.Or(optim.Describe(t.method).DefaultRate, t.safeRate())).entry()
	entry.Name += " (untuned)"
	return entry
}

// grids returns the settings to try. Each grid is searched by itself.
func (t *tuner) grids() [][]setting {
	if isStochastic(t.method) {
		return [][]setting{t.scheduleGrid()}
	}
	switch rule := t.rule().(type) {
	case nil:
		return [][]setting{t.fixedGrid(), t.decayGrid(0), t.armijoGrid(0)}
	case optim.Decay:
		return [][]setting{t.decayGrid(rule.Every)}
	case optim.Armijo:
		return [][]setting{t.armijoGrid(rule.Initial)}
	}
	return [][]setting{t.fixedGrid()}
}

// stableLimit is the rate above which a run cannot settle at the optimum. With
// an L1 term or bounds, which hide part of the curvature, it may be higher.
func (t *tuner) stableLimit() float64 {
	if limit := 2 / t.result.AtOptimum.Largest; limit > 0 && limit < 1e6*t.safeRate() {
		return limit
	}
	return max(2*t.safeRate(), t.result.Range.bestRate())
}

func (t *tuner) fixedGrid() []setting {
	limit := t.stableLimit()
	low := min(t.safeRate(), t.result.Range.bestRate()) / 2
	rates := floats.LogSpan(make([]float64, 20), low, 0.9*limit)
	// On a quadratic the best rate is 2/(L + μ), just inside the limit.
	for _, share := range []float64{0.94, 0.97, 0.99, 1.2, 1.6, 2.2, 3} {
		rates = append(rates, share*limit)
	}
	s := t.constant(0)
	// A rate beyond the limit may touch the target before it starts to oscillate,
	// but would fail a fit that asks for more digits.
	if t.objective.smooth() && limit == 2/t.result.AtOptimum.Largest {
		s.limit = 0.993 * limit
	}
	return s.at(rates...)
}

func (t *tuner) decayGrid(every int) (grid []setting) {
	rates := floats.LogSpan(make([]float64, 9), t.safeRate(), 4*t.stableLimit())
	for _, factor := range []float64{0.9, 0.99, 0.999} {
		grid = append(grid, t.decay(cmp.Or(every, 10), factor).at(rates...)...)
	}
	return grid
}

func (t *tuner) armijoGrid(initial float64) (grid []setting) {
	rates := []float64{t.stableLimit(), 8 * t.stableLimit()}
	if initial != 0 {
		rates = []float64{initial}
	}
	for _, c := range []float64{1e-4, 0.01, 0.1, 0.5} {
		for _, shrink := range []float64{0.1, 0.3, 0.5, 0.8} {
			s := t.armijo(c, shrink)
			s.pinned = initial != 0
			grid = append(grid, s.at(rates...)...)
		}
	}
	return grid
}

// scheduleGrid reaches far below the range test's best rate, because the noise
// of a high rate hurts a long run more than a short one.
func (t *tuner) scheduleGrid() (grid []setting) {
	schedules := t.schedules
	for kind := optim.Constant; kind <= optim.Plateau && len(t.schedules) == 0; kind++ {
		schedules = append(schedules, optim.Schedule{Kind: kind, Warmup: optim.Describe(t.method).Schedule.Warmup})
	}
	best := t.result.Range.bestRate()
	rates := floats.LogSpan(make([]float64, 8), best/math.Exp2(5), 4*best)
	for _, schedule := range schedules {
		grid = append(grid, t.scheduled(schedule).at(rates...)...)
	}
	return grid
}
