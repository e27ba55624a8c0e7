package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/functions"
)

type smooth interface {
	Func(x []float64) float64
	Grad(grad, x []float64)
}

type problem struct {
	name string
	smooth
	start []float64
}

// problems returns gonum's Moré-Garbow-Hillstrom functions from their standard
// starts and, as those authors advise, from 10 and 100 times as far out.
func problems() []problem {
	repeat := func(times int, x ...float64) []float64 { return slices.Repeat(x, times) }
	standard := []problem{
		{smooth: functions.Beale{}, start: []float64{1, 1}},
		{smooth: functions.BiggsEXP2{}, start: []float64{1, 2}},
		{smooth: functions.BiggsEXP3{}, start: []float64{1, 2, 1}},
		{smooth: functions.BiggsEXP4{}, start: []float64{1, 2, 1, 1}},
		{smooth: functions.BiggsEXP5{}, start: []float64{1, 2, 1, 1, 1}},
		{smooth: functions.BiggsEXP6{}, start: []float64{1, 2, 1, 1, 1, 1}},
		{smooth: functions.Box3D{}, start: []float64{0, 10, 20}},
		{smooth: functions.BrownBadlyScaled{}, start: []float64{1, 1}},
		{smooth: functions.BrownAndDennis{}, start: []float64{25, 5, -5, -1}},
		{smooth: functions.ExtendedPowellSingular{}, start: []float64{3, -1, 0, 3}},
		{smooth: functions.ExtendedPowellSingular{}, start: repeat(3, 3, -1, 0, 3)},
		{smooth: functions.ExtendedRosenbrock{}, start: []float64{-1.2, 1}},
		{smooth: functions.ExtendedRosenbrock{}, start: repeat(5, -1.2, 1)},
		{smooth: functions.Gaussian{}, start: []float64{0.4, 1, 0}},
		{smooth: functions.GulfResearchAndDevelopment{}, start: []float64{5, 2.5, 0.15}},
		{smooth: functions.HelicalValley{}, start: []float64{-1, 0, 0}},
		{smooth: functions.PenaltyI{}, start: floats.Span(make([]float64, 4), 1, 4)},
		{smooth: functions.PenaltyI{}, start: floats.Span(make([]float64, 10), 1, 10)},
		{smooth: functions.PenaltyII{}, start: repeat(4, 0.5)},
		{smooth: functions.PenaltyII{}, start: repeat(10, 0.5)},
		{smooth: functions.PowellBadlyScaled{}, start: []float64{0, 1}},
		{smooth: functions.Trigonometric{}, start: repeat(10, 0.1)},
		{smooth: functions.VariablyDimensioned{}, start: floats.Span(make([]float64, 10), 0.9, 0)},
		{smooth: functions.Watson{}, start: repeat(6, 0)},
		{smooth: functions.Watson{}, start: repeat(9, 0)},
		{smooth: functions.Wood{}, start: []float64{-3, -1, -3, -1}},
	}
	var all []problem
	for _, p := range standard {
		for _, factor := range []float64{1, 10, 100} {
			x := floats.ScaleTo(make([]float64, len(p.start)), factor, p.start)
			if factor > 1 && floats.Norm(x, 1) == 0 {
				floats.AddConst(factor, x)
			}
			name := fmt.Sprintf("%s n=%d ×%g", strings.TrimPrefix(fmt.Sprintf("%T", p.smooth), "functions."), len(x), factor)
			// A start that is stationary already would measure nothing.
			if q := (problem{name, p.smooth, x}); !q.stationary(x, solvedTol) {
				all = append(all, q)
			}
		}
	}
	return all
}

// stationary is the judge of both libraries.
func (p problem) stationary(x []float64, tol float64) bool {
	g := make([]float64, len(x))
	p.Grad(g, x)
	return floats.Norm(g, math.Inf(1)) <= tol*p.gradientScale()
}

// gradientScale is max(1, f*): rounding keeps the gradient of a function with a
// large minimum from getting as small as the others.
func (p problem) gradientScale() float64 {
	if known, ok := p.smooth.(interface{ Minima() []functions.Minimum }); ok {
		return max(1, known.Minima()[0].F)
	}
	return 1
}

// hess gives both libraries the same Hessian: gonum's where it has one, and
// otherwise central differences of the gradient, which are not counted.
func (p problem) hess(dst *mat.SymDense, x []float64) {
	if exact, ok := p.smooth.(interface {
		Hess(*mat.SymDense, []float64)
	}); ok {
		exact.Hess(dst, x)
		return
	}
	n := len(x)
	shifted, above, below := slices.Clone(x), make([]float64, n), make([]float64, n)
	for i := range n {
		h := 6e-6 * max(1, math.Abs(x[i]))
		shifted[i] = x[i] + h
		p.Grad(above, shifted)
		shifted[i] = x[i] - h
		p.Grad(below, shifted)
		shifted[i] = x[i]
		for j := i; j < n; j++ {
			dst.SetSym(i, j, (above[j]-below[j])/(2*h))
		}
	}
}
