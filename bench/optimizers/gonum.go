package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/optim/fromgonum"
)

const (
	solvedTol = 1e-6  // ‖g‖∞ at which both libraries are told to stop
	claimTol  = 1e-3  // ‖g‖∞ above which a claim of convergence is false
	budget    = 20000 // evaluations of f
)

// outcome is one run, with the calls counted outside the library.
type outcome struct {
	x             []float64
	claimed       bool
	status        string
	values, grads int
	elapsed       time.Duration
}

// solver runs to the gradient tolerance, or with its own defaults if that is 0.
type solver func(p optimize.Problem, x0 []float64, tol float64) (outcome, error)

func ours(m optim.Method) solver {
	return func(p optimize.Problem, x0 []float64, tol float64) (outcome, error) {
		f, err := fromgonum.Problem(p)
		if err != nil {
			return outcome{}, err
		}
		opts := optim.Options{GradTol: tol, InfNorm: true, MaxEvals: budget, MaxIter: optim.Off}
		res, err := optim.Minimize(context.Background(), f, x0, m, opts)
		if err != nil {
			return outcome{}, err
		}
		return outcome{x: res.X, claimed: res.Status == optim.Converged, status: res.Status.String()}, nil
	}
}

func theirs(method func() optimize.Method) solver {
	return func(p optimize.Problem, x0 []float64, tol float64) (outcome, error) {
		settings := &optimize.Settings{GradientThreshold: tol, FuncEvaluations: budget}
		if tol > 0 {
			settings.Converger = optimize.NeverTerminate{}
		}
		// gonum reports a failed search as an error beside its result.
		res, err := optimize.Minimize(p, x0, settings, method())
		if res == nil {
			return outcome{}, err
		}
		return outcome{x: res.X, claimed: err == nil && !res.Status.Early(), status: res.Status.String()}, nil
	}
}

func (s solver) run(p problem, tol float64) (outcome, error) {
	var values, grads int
	counted := optimize.Problem{
		Func: func(x []float64) float64 { values++; return p.Func(x) },
		Grad: func(grad, x []float64) { grads++; p.Grad(grad, x) },
		Hess: p.hess,
	}
	began := time.Now()
	out, err := s(counted, p.start, tol*p.gradientScale())
	out.values, out.grads, out.elapsed = values, grads, time.Since(began)
	return out, err
}

// tally sums up one library's runs of one method.
type tally struct {
	solved, falseClaims, common int
	values, grads, micros       float64 // sums of logarithms over the problems that both solve
}

func (t *tally) addCommon(o outcome) {
	t.common++
	t.values += math.Log(float64(o.values))
	t.grads += math.Log(float64(o.grads))
	t.micros += math.Log(o.elapsed.Seconds() * 1e6)
}

func (t *tally) mean(logs float64) float64 { return math.Exp(logs / float64(t.common)) }

var libraries = [2]string{"descent", "gonum"}

func raceGonum(verbose bool) error {
	races := []struct {
		method  string
		solvers [2]solver
	}{
		{"GD", [2]solver{ours(optim.GD{}), theirs(func() optimize.Method { return &optimize.GradientDescent{} })}},
		{"CG", [2]solver{ours(optim.CG{}), theirs(func() optimize.Method { return &optimize.CG{} })}},
		{"L-BFGS", [2]solver{ours(optim.LBFGS{}), theirs(func() optimize.Method { return &optimize.LBFGS{} })}},
		{"Newton", [2]solver{ours(optim.Newton{}), theirs(func() optimize.Method { return &optimize.Newton{} })}},
	}
	all := problems()
	tallies := make([][2]tally, len(races))
	for i, race := range races {
		for _, p := range all {
			log, err := raceOne(p, race.solvers, &tallies[i])
			if err != nil {
				return fmt.Errorf("%s on %s: %w", race.method, p.name, err)
			}
			if verbose {
				fmt.Printf("%-7s %-38s%s\n", race.method, p.name, log)
			}
		}
	}
	header("method", "library", fmt.Sprintf("solved of %d", len(all)), "values", "gradients", "µs", "false claims")
	for i, race := range races {
		for k, t := range tallies[i] {
			fmt.Printf("| %s | %s | %d | %.1f | %.1f | %.0f | %d |\n", race.method, libraries[k],
				t.solved, t.mean(t.values), t.mean(t.grads), t.mean(t.micros), t.falseClaims)
		}
	}
	fmt.Println("\nValues, gradients and µs are geometric means over the problems that both libraries solve.")
	return nil
}

func raceOne(p problem, solvers [2]solver, tallies *[2]tally) (log string, err error) {
	var outcomes [2]outcome
	both := true
	for k, s := range solvers {
		if outcomes[k], err = s.run(p, solvedTol); err != nil {
			return "", err
		}
		solved := p.stationary(outcomes[k].x, solvedTol)
		if both = both && solved; solved {
			tallies[k].solved++
		}
		byDefault, err := s.run(p, 0)
		if err != nil {
			return "", err
		}
		if byDefault.claimed && !p.stationary(byDefault.x, claimTol) {
			tallies[k].falseClaims++
			byDefault.status += " (false)"
		}
		log += fmt.Sprintf(" | %s %-5t %5d f=%-9.3g by default %-27s", libraries[k], solved, outcomes[k].values, p.Func(byDefault.x), byDefault.status)
	}
	if both {
		tallies[0].addCommon(outcomes[0])
		tallies[1].addCommon(outcomes[1])
	}
	return log, nil
}
