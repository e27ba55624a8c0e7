package optim

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// director is the half of a line-search method that chooses directions.
type director interface {
	// direct writes a direction at run.cur and returns the slope along it.
	direct(d []float64) (slope float64, err error)
	// moved is as in iterator.
	moved(l *Line)
	// forget drops whatever was learned from earlier iterations.
	forget()
}

// descent joins a director and a step rule into an iterator.
type descent struct {
	*run
	director director
	rule     StepRule
	line     Line
}

func newDescent(r *run, t traits, d director) *descent {
	line := Line{run: r, Dir: vector(r.n), scaled: t.scaled, curvature: t.curvature}
	return &descent{run: r, director: d, rule: t.rule, line: line}
}

// search gives a failed search a second chance without history, which may be
// all that misled it.
func (d *descent) search() error {
	err := d.attempt()
	if errors.Is(err, ErrNoStep) && d.line.forget() {
		d.director.forget()
		err = d.attempt()
	}
	return err
}

func (d *descent) attempt() error {
	slope, err := d.director.direct(d.line.Dir)
	if err != nil {
		return err
	}
	return d.line.search(d.rule, d.cur, slope)
}

func (d *descent) moved() { d.director.moved(&d.line) }

// downhill writes the direction of steepest descent at p, times length, and
// returns the slope along it.
func downhill(d []float64, p *point, length float64) float64 {
	floats.ScaleTo(d, -length, p.sub)
	return -(length * p.gnorm) * p.gnorm
}

// GD is Cauchy's gradient descent, d = −g. With an L1 penalty or bounds it is the
// proximal gradient method (ISTA).
//
// Use it as a baseline, or to study a step rule. An iteration costs one or two
// gradients, but their number grows with the Hessian's condition number. It
// keeps 7 vectors.
type GD struct {
	// Step defaults to BB{Memory: 1}, which like Auto lowers f in every
	// iteration whatever its scale, and needs half the evaluations.
	Step StepRule
}

func (m GD) traits() traits {
	return traits{name: "gd", kind: "gradient", slow: true, rated: true,
		rule: ruleOr(m.Step, BB{Memory: 1}), steepest: true, proximal: true, patience: 100,
		onSamples: func(r *run) director { return steepest{r} }}
}

func (GD) validate() error { return nil }

func (m GD) edit(change func(fields)) Method {
	change(fields{step: &m.Step})
	return m
}

func (m GD) start(r *run) iterator { return newDescent(r, m.traits(), steepest{r}) }

type steepest struct{ *run }

func (s steepest) direct(d []float64) (float64, error) { return downhill(d, s.cur, 1), nil }
func (s steepest) moved(l *Line)                       { l.measureSecant(s.next, s.cur) }
func (steepest) forget()                               {}

// Direction chooses search directions for [Custom].
type Direction interface {
	// Direction writes to d a direction in which f falls from it.X.
	Direction(d []float64, it Iteration) error
}

// Custom is a line-search method with a direction of your own. A direction in
// which f does not fall is an error. Use it to try a new method with this package's
// step rules and tests. An iteration costs your direction and a line search.
type Custom struct {
	Direction Direction
	Step      StepRule // default Auto
	// Scaled says that directions have a natural length, as Newton's do, so
	// that searches should try α = 1 first.
	Scaled bool
}

func (m Custom) traits() traits {
	return traits{name: "a custom direction", kind: "custom", rule: ruleOr(m.Step, Auto{}), scaled: m.Scaled, patience: 100,
		onSamples: func(r *run) director { return custom{r, m.Direction} }}
}

func (m Custom) validate() error {
	if isNil(m.Direction) {
		return invalid("Custom has no Direction")
	}
	return nil
}

func (m Custom) edit(change func(fields)) Method {
	change(fields{step: &m.Step})
	return m
}

func (m Custom) start(r *run) iterator {
	return newDescent(r, m.traits(), custom{r, m.Direction})
}

type custom struct {
	*run
	direction Direction
}

func (c custom) direct(d []float64) (float64, error) {
	if err := c.direction.Direction(d, c.iteration()); err != nil {
		return 0, failure("choosing a direction", err)
	}
	slope := floats.Dot(c.cur.g, d)
	if slope > 0 || !finite(slope) {
		return 0, fmt.Errorf("the direction of iteration %d does not descend: gᵀd = %g", c.iter+1, slope)
	}
	return slope, nil
}

func (custom) moved(*Line) {}
func (custom) forget()     {}
