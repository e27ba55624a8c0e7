package optim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Nesterov is the accelerated gradient method of Nesterov (1983). With λ₁ = 1,
// λₜ₊₁ = (1 + √(1 + 4λₜ²))/2 and x₁ = y₁,
//
//	yₜ₊₁ = xₜ − α∇f(xₜ),  xₜ₊₁ = yₜ₊₁ + (λₜ − 1)/λₜ₊₁ · (yₜ₊₁ − yₜ).
//
// The iterates are the y. An iteration evaluates both points. With an L1
// penalty or bounds it is Beck and Teboulle's FISTA.
//
// Use it for a large convex problem with an L1 penalty or bounds and no Hessian.
// An iteration costs two or three gradients, and their number grows with the
// root of the Hessian's condition number. It keeps 10 vectors.
type Nesterov struct {
	Step StepRule // default Auto
	// NoRestart keeps the momentum even when f rises or the momentum points
	// uphill. With a line search the run may then diverge.
	NoRestart bool
}

func (m Nesterov) traits() traits {
	return traits{name: "nesterov", kind: "momentum", slow: true, rated: true,
		rule: ruleOr(m.Step, Auto{}), proximal: true, patience: 100, onSamples: newSampledMomentum}
}

func (Nesterov) validate() error { return nil }

func (m Nesterov) edit(change func(fields)) Method {
	change(fields{step: &m.Step, noRestart: &m.NoRestart})
	return m
}

func (m Nesterov) start(r *run) iterator {
	return &accelerated{
		run: r, rule: m.traits().rule, restarts: !m.NoRestart, lambda: 1,
		line: Line{run: r, Dir: vector(r.n)}, ahead: r.newPoint(), velocity: vector(r.n),
	}
}

type accelerated struct {
	*run
	rule          StepRule
	restarts      bool
	line          Line
	ahead         *point    // x, where the search starts
	velocity      []float64 // the last change in y
	lambda, gamma float64
}

func (a *accelerated) search() error {
	err := a.attempt()
	if errors.Is(err, ErrNoStep) && a.line.forget() {
		a.restart()
		err = a.attempt()
	}
	return err
}

func (a *accelerated) restart() { a.lambda, a.gamma = 1, 0 }

func (a *accelerated) attempt() error {
	from := a.cur
	if a.gamma > 0 {
		a.penalty.project(floats.AddScaledTo(a.ahead.x, a.cur.x, a.gamma, a.velocity))
		if err := a.evaluate(a.ahead); err != nil {
			return err
		}
		if a.ahead.finite() && a.ahead.gnorm > 0 {
			from = a.ahead
			a.line.Decrease -= a.rise(a.cur, from)
		} else {
			a.restart()
		}
	}
	return a.line.search(a.rule, from, downhill(a.line.Dir, from, 1))
}

// rise is f(to) − f(from), from the gradients if it is lost in rounding.
func (a *accelerated) rise(from, to *point) float64 {
	if rise := to.f - from.f; math.Abs(rise) > a.noise(from.f) {
		return rise
	}
	sum := 0.0
	for i, x := range to.x {
		sum += (x - from.x[i]) * (from.sub[i] + to.sub[i])
	}
	return sum / 2
}

func (a *accelerated) moved() {
	floats.SubTo(a.velocity, a.cur.x, a.next.x)
	if a.restarts && (a.rise(a.next, a.cur) > 0 || a.opposed()) {
		a.restart()
		return
	}
	lambda := (1 + math.Sqrt(1+4*a.lambda*a.lambda)) / 2
	a.lambda, a.gamma = lambda, (a.lambda-1)/lambda
}

// opposed is the restart test of O'Donoghue and Candès: the gradient step ran
// against the momentum.
func (a *accelerated) opposed() bool {
	sum := 0.0
	for i, v := range a.velocity {
		sum += v * (a.cur.x[i] - a.line.X[i])
	}
	return sum < 0
}
