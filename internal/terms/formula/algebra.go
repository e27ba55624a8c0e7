package formula

import (
	"math"
	"slices"
)

// Term is an interaction of variables, or one alone. A variable is a name or a call.
type Term []*Node

// Model is the right side of a formula, multiplied out.
type Model struct {
	// Terms are in R's order: single variables, then pairs, and so on.
	Terms       []Term
	NoIntercept bool
}

// set is a term as the rising numbers of its variables, counted from 1 in the
// order in which they first appear.
type set [MaxOrder]int32

func (s set) order() int {
	if at := slices.Index(s[:], 0); at >= 0 {
		return at
	}
	return MaxOrder
}

// sum is a list of distinct terms.
type sum struct {
	terms []set
	has   map[set]bool
}

func (s *sum) add(terms ...set) {
	for _, term := range terms {
		if s.has == nil {
			s.has = map[set]bool{}
		}
		if !s.has[term] {
			s.terms, s.has[term] = append(s.terms, term), true
		}
	}
}

type expansion struct {
	dot         []string
	numbers     map[string]int32
	variables   []*Node
	noIntercept bool
	work        int // terms handled so far
}

// Expand multiplies out the right side of a formula, in which the dot stands for
// the given columns.
func Expand(right *Node, dot []string) (*Model, error) {
	e := &expansion{dot: dot, numbers: map[string]int32{}}
	all, err := e.expand(right, false)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(all.terms, func(a, b set) int { return a.order() - b.order() })
	m := &Model{NoIntercept: e.noIntercept}
	for _, numbers := range all.terms {
		var term Term
		for _, number := range numbers[:numbers.order()] {
			term = append(term, e.variables[number-1])
		}
		m.Terms = append(m.Terms, term)
	}
	return m, nil
}

func (e *expansion) variable(n *Node) set {
	key := n.String()
	if e.numbers[key] == 0 {
		e.variables = append(e.variables, n)
		e.numbers[key] = int32(len(e.variables))
	}
	return set{e.numbers[key]}
}

// expand returns the terms of a node. Removed says that they are being taken away.
func (e *expansion) expand(n *Node, removed bool) (s sum, err error) {
	switch {
	case n.Kind == Name || n.Kind == Call:
		s.add(e.variable(n))
	case n.Kind == Dot:
		for _, name := range e.dot {
			s.add(e.variable(&Node{Kind: Name, Text: name, At: n.At}))
		}
		err = e.spend(n, len(e.dot))
	case n.Kind == Number && (n.Value == 0 || n.Value == 1):
		e.noIntercept = (n.Value == 1) == removed
	case n.Kind == "-" && len(n.Args) == 1:
		_, err = e.expand(n.Args[0], !removed)
	case len(n.Args) == 1:
		s, err = e.expand(n.Args[0], removed)
	case n.Kind == "^":
		s, err = e.power(n, removed)
	case n.Kind == "~" || len(n.Args) == 0:
		err = n.Fail("expected a term; for arithmetic, write it inside I(), and write a name in `backquotes`")
	default:
		s, err = e.combine(n, removed)
	}
	if err == nil && len(s.terms) > MaxTerms {
		err = tooMany(n)
	}
	return s, err
}

func tooMany(n *Node) error {
	return n.Fail("the formula expands to more than the limit of %d terms", MaxTerms)
}

// spend bounds the time that a formula can take, whatever it comes to.
func (e *expansion) spend(n *Node, terms int) error {
	if e.work += terms; e.work > 200*MaxTerms {
		return tooMany(n)
	}
	return nil
}

func (e *expansion) combine(n *Node, removed bool) (sum, error) {
	left, err := e.expand(n.Args[0], removed)
	if err != nil {
		return left, err
	}
	right, err := e.expand(n.Args[1], removed != (n.Kind == "-"))
	if err != nil {
		return left, err
	}
	factors := left.terms
	switch n.Kind {
	case "+":
		left.add(right.terms...)
		return left, nil
	case "-":
		left.terms = slices.DeleteFunc(left.terms, func(term set) bool { return right.has[term] })
		for _, term := range right.terms {
			delete(left.has, term)
		}
		return left, e.spend(n, len(left.terms))
	case ":":
		left = sum{}
	case "*":
		left.add(right.terms...)
	case "/": // b nested within all of a
		var all set
		for _, term := range factors {
			if all, err = union(n, all, term); err != nil {
				return left, err
			}
		}
		factors = []set{all}
	}
	return left, e.cross(n, &left, factors, right.terms)
}

// cross adds to s the interaction of each of one list with each of another.
func (e *expansion) cross(n *Node, s *sum, left, right []set) error {
	if err := e.spend(n, len(left)*len(right)); err != nil {
		return err
	}
	for _, a := range left {
		for _, b := range right {
			both, err := union(n, a, b)
			if err != nil {
				return err
			}
			if s.add(both); len(s.terms) > MaxTerms {
				return tooMany(n)
			}
		}
	}
	return nil
}

func (e *expansion) power(n *Node, removed bool) (sum, error) {
	exponent := n.Args[1]
	if exponent.Kind != Number || exponent.Value < 1 || exponent.Value > MaxOrder || exponent.Value != math.Trunc(exponent.Value) {
		return sum{}, exponent.Fail("a power of terms must be a whole number from 1 to %d; for arithmetic, write it inside I()", MaxOrder)
	}
	s, err := e.expand(n.Args[0], removed)
	base := s.terms
	for order := 1; order < int(exponent.Value) && err == nil; order++ {
		err = e.cross(n, &s, s.terms, base)
	}
	return s, err
}

func union(n *Node, a, b set) (both set, err error) {
	var room [2 * MaxOrder]int32
	numbers := append(append(room[:0], a[:a.order()]...), b[:b.order()]...)
	slices.Sort(numbers)
	if numbers = slices.Compact(numbers); len(numbers) > MaxOrder {
		return both, n.Fail("an interaction has more than the limit of %d variables", MaxOrder)
	}
	copy(both[:], numbers)
	return both, nil
}
