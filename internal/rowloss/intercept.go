package rowloss

import (
	"errors"

	"github.com/descent/descent/internal/program"
)

var errNotIntercept = errors.New("parameters enter the rows' loss other than through one X·W + b")

// absorber rewrites a loss of the lanes of X·W and of shared parameters as a
// loss of z = X·W + b. The two may be added in any order and among other terms,
// as in y − b − X·w, so sums are held open until both have been met.
type absorber struct {
	s     *scalarizer
	z     []*program.Node
	forms map[*program.Node]form
	b     map[int]Coefficient // by output; a zero Factor means no intercept
	err   error
}

// form is score + param + rest, where score counts a lane of X·W.
type form struct {
	score, param Coefficient // absent if Factor is zero
	rest         *program.Node
}

func newAbsorber(s *scalarizer, scores []*program.Node, params map[int]*program.Node) *absorber {
	a := &absorber{s: s, z: s.newLanes(len(scores)), forms: map[*program.Node]form{}, b: map[int]Coefficient{}}
	for k, lane := range scores {
		a.forms[lane] = form{score: Coefficient{Index: k, Factor: 1}, rest: s.Number(0)}
	}
	for at, lane := range params {
		a.forms[lane] = form{param: Coefficient{Index: at, Factor: 1}, rest: s.Number(0)}
	}
	return a
}

func (a *absorber) absorb(h *program.Node) (*program.Node, error) {
	for _, n := range program.Sorted(h) {
		if _, known := a.forms[n]; !known {
			a.forms[n] = a.formOf(n)
		}
	}
	h = a.finish(a.forms[h])
	return h, a.err
}

func (a *absorber) formOf(n *program.Node) form {
	if n.Kind != program.Map {
		return form{rest: n}
	}
	first, last := a.forms[n.Args[0]], a.forms[n.Args[len(n.Args)-1]]
	switch {
	case n.Is(program.Add):
		return a.sum(first, last)
	case n.Is(program.Sub):
		return a.sum(first, a.scale(last, -1))
	case n.Is(program.Neg):
		return a.scale(first, -1)
	case n.Is(program.Mul) && n.Args[1].Kind == program.Constant:
		return a.scale(first, n.Args[1].Value)
	}
	args := make([]*program.Node, len(n.Args))
	for i, arg := range n.Args {
		args[i] = a.finish(a.forms[arg])
	}
	return form{rest: a.s.Apply(n.Primitive, args...)}
}

func (a *absorber) scale(f form, factor float64) form {
	f.score.Factor *= factor
	f.param.Factor *= factor
	f.rest = a.s.Mul(f.rest, a.s.Number(factor))
	return f
}

func (a *absorber) sum(f, g form) form {
	if f.score.Factor != 0 && g.score.Factor != 0 || f.param.Factor != 0 && g.param.Factor != 0 {
		return form{rest: a.s.Add(a.finish(f), a.finish(g))}
	}
	if g.score.Factor != 0 {
		f.score = g.score
	}
	if g.param.Factor != 0 {
		f.param = g.param
	}
	f.rest = a.s.Add(f.rest, g.rest)
	if f.score.Factor != 0 && f.param.Factor != 0 {
		return form{rest: a.finish(f)}
	}
	return f
}

// finish returns the form in terms of z, which settles that output's intercept.
func (a *absorber) finish(f form) *program.Node {
	if f.score.Factor == 0 {
		if f.param.Factor != 0 {
			a.err = errNotIntercept
		}
		return f.rest
	}
	var b Coefficient
	if f.param.Factor != 0 {
		b = Coefficient{Index: f.param.Index, Factor: f.param.Factor / f.score.Factor}
	}
	k := f.score.Index
	if settled, ok := a.b[k]; ok && settled != b {
		a.err = errNotIntercept
	}
	a.b[k] = b
	return a.s.Add(a.s.Mul(a.z[k], a.s.Number(f.score.Factor)), f.rest)
}

// intercepts returns b, or nil if no output has one.
func (a *absorber) intercepts() []Coefficient {
	b, found := make([]Coefficient, len(a.z)), false
	for k := range b {
		b[k] = a.b[k]
		found = found || b[k].Factor != 0
	}
	if !found {
		return nil
	}
	return b
}
