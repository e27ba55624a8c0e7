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
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

func newSolver(t *testing.T, model models.Model, source *matrix.Matrix, classes, threads int) *Solver {
	t.Helper()
	loss, err := objective.Compile(model, classes)
	if err != nil {
		t.Fatal(err)
	}
	f, err := objective.New(loss, objective.Data{Source: source, Classes: classes, Threads: threads}, true)
	if err != nil {
		t.Fatal(err)
	}
	f.SetRidge(1 / f.Totals.Rows)
	f.CenterBiases = loss.ShiftInvariant
	return New(f)
}

func converge(t *testing.T, s *Solver) *Result {
	t.Helper()
	res, err := s.Minimize(t.Context(), s.F.Start(0), nil, optim.Options{})
	if err != nil || res.Status != optim.Converged {
		t.Fatalf("%+v: %v", res, err)
	}
	return res
}

// certify checks a result against Newton's method run to rounding level, whose
// optimality conditions it verifies in turn.
func certify(t *testing.T, s *Solver, res *Result) {
	t.Helper()
	best, err := optim.Minimize(t.Context(), s.F, res.X, optim.Newton{}, s.Constrain(optim.Options{GradTol: 1e-13, MaxIter: 30}))
	if err != nil {
		t.Fatal(err)
	}
	if s.examine(best.X, best.Grad); floats.Norm(s.residual, 2) > 1e-8 {
		t.Fatalf("the reference has a subgradient of %v", floats.Norm(s.residual, 2))
	}
	if gap := (res.F - best.F) / math.Abs(best.F); gap > DefaultTol {
		t.Errorf("%s converged %.1e above the minimum", res.Choice, gap)
	}
}

// Each plan is forced on data small enough for a quick test.
var plans = map[string]func(*Solver){
	"exact":     func(s *Solver) { s.plan.kind = exactNewton },
	"iterative": func(s *Solver) { s.plan.kind = iterative },
	"sampled newton": func(s *Solver) {
		s.plan.kind, s.plan.warmRows, s.dense.sampleRows, s.plan.factorCost = keptHessian, 500, 500, 0
	},
	"sampled l-bfgs": func(s *Solver) {
		s.plan.kind, s.plan.warmRows, s.dense.sampleRows, s.plan.factorCost = keptHessian, 500, 500, s.plan.passCost
	},
}

// awkward changes data in ways that mislead a sample or a rough Hessian.
var awkward = map[string]func(row []float64, i int, target *float64){
	"plain":            func([]float64, int, *float64) {},
	"unscaled":         func(row []float64, _ int, _ *float64) { row[0], row[1], row[2] = row[0]*1e4, row[1]*1e-3, row[2]+50 },
	"nearly collinear": func(row []float64, _ int, _ *float64) { row[0], row[1] = 100*row[2], 100*row[2]+1e-2*row[1] },
	"a rare pure column": func(row []float64, i int, target *float64) {
		if row[0] = 0; i%1000 == 7 {
			row[0], *target = 30, 0
		}
	},
	"a rare class": func(_ []float64, i int, target *float64) {
		if *target == 1 && i%50 > 0 {
			*target = 0
		}
	},
}

func TestEveryPlanReachesTheMinimum(t *testing.T) {
	for _, c := range []struct {
		model   models.Model
		classes int
	}{{models.Logistic(), 2}, {models.Softmax(), 3}, {models.Poisson(), 0}, {models.Huber(0.3), 0}, {models.SVM(), 2},
		{models.Ordinal(), 4}} {
		for name, change := range awkward {
			source, row := matrixtest.New(matrixtest.Spec{Rows: 3000, Dense: 8, Levels: []int{4}, Classes: c.classes}), 0
			for _, b := range source.Blocks() {
				for i := range b.Rows {
					change(b.Dense[8*i:], row, &b.Target[i])
					row++
				}
			}
			for plan, force := range plans {
				for _, l1 := range []float64{0, 0.002} {
					t.Run(fmt.Sprint(c.model.Name(), "/", name, "/", plan, "/", l1), func(t *testing.T) {
						t.Parallel()
						s := newSolver(t, c.model, source, c.classes, 1)
						s.L1 = l1
						force(s)
						certify(t, s, converge(t, s))
					})
				}
			}
		}
	}
}

func TestLargeFitTakesFewPassesAndIgnoresThreads(t *testing.T) {
	source := matrixtest.New(matrixtest.Spec{Rows: 80_000, Dense: 30, Classes: 2})
	one, three := newSolver(t, models.Logistic(), source, 2, 1), newSolver(t, models.Logistic(), source, 2, 3)
	res := converge(t, one)
	if passes := one.F.Passes(); one.plan.warmRows == 0 || passes > 7 {
		t.Errorf("%s took %v passes", res.Choice, passes)
	}
	if !slices.Equal(res.X, converge(t, three).X) {
		t.Error("three threads give other bits than one")
	}
	certify(t, one, res)
}

func TestPlanFollowsTheShape(t *testing.T) {
	for want, spec := range map[planKind]matrixtest.Spec{
		exactNewton: {Rows: 500, Dense: 30},
		keptHessian: {Rows: 2000, Dense: 400},
		iterative:   {Rows: 500, Sparse: 20_000},
	} {
		if got := newSolver(t, models.Linear(), matrixtest.New(spec), 0, 1).plan.kind; got != want {
			t.Errorf("%+v: plan %v, want %v", spec, got, want)
		}
	}
}

func TestHuberWithATinyDeltaTakesFewPasses(t *testing.T) {
	source := matrixtest.New(matrixtest.Spec{Rows: 3000, Dense: 10})
	for _, b := range source.Blocks() {
		for i := range b.Target {
			b.Target[i] = 1e5 * (b.Target[i] + math.Sin(1e3*b.Dense[10*i]))
		}
	}
	s := newSolver(t, models.Huber(1), source, 0, 1)
	s.F.SetRidge(0)
	res := converge(t, s)
	if passes := s.F.Passes(); passes > 400 {
		t.Errorf("%v passes", passes)
	}
	certify(t, s, res)
}

func TestAFailingKeptHessianGivesWayToNewton(t *testing.T) {
	source := matrixtest.New(matrixtest.Spec{Rows: 1000, Dense: 30, Classes: 2})
	for _, b := range source.Blocks() {
		for i := range b.Target {
			b.Target[i] = math.Max(0, math.Copysign(1, b.Dense[30*i]))
		}
	}
	s := newSolver(t, models.SVM(), source, 2, 1)
	s.F.SetRidge(1e-10)
	s.plan.kind = keptHessian
	next := 0
	res, err := s.Minimize(t.Context(), s.F.Start(0), nil, optim.Options{Observer: func(it optim.Iteration) error {
		if next++; it.Iter != next-1 {
			return fmt.Errorf("iteration %d is reported as %d", next-1, it.Iter)
		}
		return nil
	}})
	if err != nil || res.Status != optim.Converged || s.plan.kind != exactNewton || res.Iterations != next-1 {
		t.Fatalf("%s: %s after %d iterations, %v", res.Choice, res.Message, res.Iterations, err)
	}
	certify(t, s, res)
}

func TestLumpedQuantileFitIsThatOfAllRows(t *testing.T) {
	for name, spec := range map[string]matrixtest.Spec{
		"dense": {Rows: 6000, Dense: 4},
		"mixed": {Rows: 6000, Dense: 2, Levels: []int{3}, Weights: true, Offsets: true},
	} {
		for _, l1 := range []float64{0, 0.01} {
			s := newSolver(t, models.Quantile(0.8), matrixtest.New(spec), 0, 2)
			s.L1 = l1
			lumped, whole := converge(t, s), converge(t, s.allRows())
			if !strings.Contains(lumped.Choice, "lumped") || math.Abs(lumped.F/whole.F-1) > DefaultTol {
				t.Errorf("%s, L1 %v: %v by %s, against %v", name, l1, lumped.F, lumped.Choice, whole.F)
			}
		}
	}
}
