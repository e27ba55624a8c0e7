// Package nist reads the nonlinear regression problems of NIST's Statistical
// Reference Datasets as functions with exact first and second derivatives.
package nist

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Problem is the residual sum of squares of one data set.
type Problem struct {
	Name      string
	Starts    [2][]float64
	Certified []float64 // the parameters at the minimum
	RSS       float64   // the value there

	model model
	rows  [][]float64 // the response, then the predictors
}

// Load reads all 27 problems from the .dat files in dir.
func Load(dir string) ([]*Problem, error) {
	var problems []*Problem
	for _, name := range slices.Sorted(maps.Keys(models)) {
		text, err := os.ReadFile(filepath.Join(dir, name+".dat"))
		if err != nil {
			return nil, err
		}
		p := parse(name, string(text))
		if len(p.Certified) == 0 || len(p.Certified) > maxParams || len(p.rows) == 0 {
			return nil, fmt.Errorf("%s.dat is not in NIST's format", name)
		}
		problems = append(problems, p)
	}
	return problems, nil
}

func parse(name, text string) *Problem {
	const firstDataLine = 61
	p := &Problem{Name: name, model: models[name]}
	for i, line := range strings.Split(text, "\n") {
		label, v := strings.TrimSpace(line), numbers(line)
		switch {
		case i+1 >= firstDataLine && len(v) >= 2:
			if name == "Nelson" { // its model predicts the logarithm
				v[0] = math.Log(v[0])
			}
			p.rows = append(p.rows, v)
		case strings.HasPrefix(label, "b") && len(v) == 4:
			p.Starts[0], p.Starts[1] = append(p.Starts[0], v[0]), append(p.Starts[1], v[1])
			p.Certified = append(p.Certified, v[2])
		case strings.HasPrefix(label, "Residual Sum of Squares") && len(v) == 1:
			p.RSS = v[0]
		}
	}
	return p
}

func numbers(line string) []float64 {
	var values []float64
	for field := range strings.FieldsSeq(line) {
		if v, err := strconv.ParseFloat(field, 64); err == nil {
			values = append(values, v)
		}
	}
	return values
}

func (p *Problem) sumOfSquares(x []float64) jet {
	b := make([]jet, len(x))
	for i, v := range x {
		b[i] = jet{n: len(x), v: v}
		b[i].g[i] = 1
	}
	sum := jet{n: len(x)}
	for _, row := range p.rows {
		residual := p.model(b, row[1:]).plus(-row[0])
		sum = sum.add(residual.mul(residual))
	}
	return sum
}

// Eval returns the sum of squares and writes its gradient, unless grad is nil.
func (p *Problem) Eval(grad, x []float64) (float64, error) {
	sum := p.sumOfSquares(x)
	copy(grad, sum.g[:])
	return sum.v, nil
}

// Hessian writes the Hessian in row-major order.
func (p *Problem) Hessian(dst, x []float64) error {
	sum, n := p.sumOfSquares(x), len(x)
	for i := range n {
		copy(dst[i*n:(i+1)*n], sum.h[i][:])
	}
	return nil
}

// Digits returns the number of correct digits in the worst element of x, at
// most the 11 that NIST certifies.
func (p *Problem) Digits(x []float64) float64 {
	worst := 1e-11
	for i, want := range p.Certified {
		worst = max(worst, math.Abs(x[i]/want-1))
	}
	return max(0, -math.Log10(worst))
}
