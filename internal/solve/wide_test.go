package solve

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/matrix/matrixtest"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// onDisk hides that a matrix is in memory.
type onDisk struct{ matrix.Source }

func TestWorkingSetsReachTheMinimumAlongAPath(t *testing.T) {
	shapes := map[string]matrixtest.Spec{
		"dense":  {Rows: 40, Dense: 110, Weights: true},
		"sparse": {Rows: 150, Dense: 2, Levels: []int{30}, Sparse: 80, Offsets: true},
	}
	for _, c := range []struct {
		model   models.Model
		classes int
	}{{models.Linear(), 0}, {models.Logistic(), 2}, {models.Softmax(), 3}, {models.Poisson(), 0}, {models.Huber(0.5), 0}, {models.Ordinal(), 3}} {
		for name, spec := range shapes {
			for _, variant := range []string{"lasso", "elastic net", "bounds", "disk"} {
				if c.model.Name() == "softmax" && variant != "elastic net" {
					continue // the reference is slow on so many variables
				}
				t.Run(fmt.Sprint(c.model.Name(), "/", name, "/", variant), func(t *testing.T) {
					t.Parallel()
					spec := spec
					spec.Classes, spec.Offsets = c.classes, spec.Offsets && c.classes == 0
					s := newSolver(t, c.model, matrixtest.New(spec), c.classes, 1)
					s.plan.kind = iterative
					followPath(t, s, variant)
				})
			}
		}
	}
}

func followPath(t *testing.T, s *Solver, variant string) {
	x := s.F.Start(0)
	switch variant {
	case "bounds":
		s.Lower, s.Upper = slices.Repeat([]float64{math.Inf(-1)}, len(x)), slices.Repeat([]float64{math.Inf(1)}, len(x))
		clear(s.Lower[:s.F.Shape.Weights()])
		s.Upper[0], s.Lower[1] = 0.01, 0.02
	case "disk":
		s.F.Data.Source = onDisk{s.F.Data.Source}
	}
	for _, l1 := range []float64{0.05, 0.04, 0.004} {
		if s.L1 = l1; variant == "bounds" {
			s.L1 = 0
		}
		if s.F.SetRidge(l1); variant == "lasso" {
			s.F.SetRidge(0)
		}
		res, err := s.Minimize(t.Context(), x, nil, optim.Options{})
		if err != nil || res.Status != optim.Converged || !strings.Contains(res.Choice, "working sets") {
			t.Fatalf("at %v: %v by %s: %v", l1, res.Message, res.Choice, err)
		}
		certify(t, s, res)
		x = res.X
	}
}

func TestWorkingSetsMeetTheOptimalityConditionsOfRepeatedColumns(t *testing.T) {
	const cols = 1500
	source := matrixtest.New(matrixtest.Spec{Rows: 60, Dense: cols})
	for _, b := range source.Blocks() {
		for row := range slices.Chunk(b.Dense, cols) {
			copy(row[cols/2:], row[:cols/4])
			row[1] = 0
		}
	}
	var first []float64
	for _, threads := range []int{1, 3} {
		s := newSolver(t, models.Linear(), source, 0, threads)
		s.L1 = 1e-4
		s.F.SetRidge(0)
		res := converge(t, s)
		if s.examine(res.X, res.Grad); floats.Norm(s.residual, math.Inf(1)) > 1e-6*s.L1 || s.F.Passes() > 60 {
			t.Errorf("a subgradient of %v after %v passes", floats.Norm(s.residual, math.Inf(1)), s.F.Passes())
		}
		if first != nil && !slices.Equal(first, res.X) {
			t.Error("three threads give other bits than one")
		}
		first = res.X
	}
}

func TestWorkingSetsKeepLimitsAndObservers(t *testing.T) {
	source := matrixtest.New(matrixtest.Spec{Rows: 100, Dense: 1500, Classes: 2})
	stop := func(it optim.Iteration) error {
		if it.Iter == 1 {
			return optim.ErrStop
		}
		return nil
	}
	for want, opts := range map[optim.Status]optim.Options{
		optim.IterationLimit: {MaxIter: 1}, optim.EvaluationLimit: {MaxEvals: 2}, optim.Stopped: {Observer: stop},
	} {
		s := newSolver(t, models.Logistic(), source, 2, 1)
		s.L1 = 1e-3
		res, err := s.Minimize(t.Context(), s.F.Start(0), nil, opts)
		if err != nil || res.Status != want || res.Iterations != 1 || !math.IsNaN(res.Gap) {
			t.Errorf("%v after %d iterations with a gap of %v, want %v: %v", res.Status, res.Iterations, res.Gap, want, err)
		}
	}
}

// nested returns levels of which the second column's lie in the first's, but for the given share of rows.
func nested(classes int, strays float64) *matrix.Matrix {
	source, row := matrixtest.New(matrixtest.Spec{Rows: 6000, Dense: 2, Levels: []int{6, 120, 10}, Classes: classes}), 0
	for _, b := range source.Blocks() {
		for codes := range slices.Chunk(b.Codes, 3) {
			codes[1], codes[2] = max(codes[1], 8), max(codes[2], 128)
			if row++; matrix.Draw(row) >= strays {
				codes[0] = 2 + codes[1]%6
			}
		}
	}
	return source
}

func TestNestedLevelsTakeFewIterations(t *testing.T) {
	for classes, model := range map[int]models.Model{0: models.Poisson(), 3: models.Softmax()} {
		s := newSolver(t, model, nested(classes, 0), classes, 1)
		s.plan.kind = iterative
		res := converge(t, s)
		if len(s.diagonal.nests) != 3+6 || res.Iterations > 25 {
			t.Errorf("%s: %d nests and %d iterations", model.Name(), len(s.diagonal.nests), res.Iterations)
		}
		certify(t, s, res)
	}
}

func TestASlowDiagonalGivesWayToTheHessian(t *testing.T) {
	s := newSolver(t, models.Poisson(), nested(0, 0.001), 0, 1)
	s.F.SetRidge(2e-6)
	s.F.Data.Source = onDisk{s.F.Data.Source} // in memory a core would take in all these levels
	s.plan.kind, s.plan.factorCost = keptHessian, 13*s.plan.passCost
	if certify(t, s, converge(t, s)); !s.needsHessian {
		t.Error("the diagonal was kept to the end")
	}
}

func TestACoreOfCorrelatedColumnsSavesIterations(t *testing.T) {
	const cols = 30
	source := matrixtest.New(matrixtest.Spec{Rows: 2000, Dense: cols, Classes: 4})
	for _, b := range source.Blocks() {
		for row := range slices.Chunk(b.Dense, cols) {
			floats.CumSum(row, row)
		}
	}
	s := newSolver(t, models.Softmax(), source, 4, 1)
	s.plan.kind = iterative
	res := converge(t, s)
	if certify(t, s, res); res.Iterations > 40 {
		t.Errorf("%d iterations", res.Iterations)
	}
}
