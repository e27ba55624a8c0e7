package solve

import (
	"context"
	"math"
	"slices"

	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/optim"
)

// mostProximalSize is the most variables for which optim's proximal Newton
// method works on a dense Hessian.
const mostProximalSize = 2000

const cheapHessian = ", as the Hessian is cheap"

// route is a method with all that it needs to run.
type route struct {
	f      function
	frame  Frame
	x0     []float64
	method optim.Method
	choice string // empty if the caller named the method
	// tend, if set, keeps what the method knows of the curvature up to date. It
	// sees each iterate before test does.
	tend func(optim.Iteration) error
	test func(optim.Iteration) (converged bool, err error)
}

// chooseRoute completes the caller's method, or else picks one, and may then
// improve the start.
func (s *Solver) chooseRoute(ctx context.Context, x0 []float64, method optim.Method, res *Result) (r route, err error) {
	r = route{f: s.F, x0: x0, method: method, test: s.gatedTest(res, nil)}
	network := s.F.Shape.IsNetwork()
	if network {
		r.test = s.networkTest(res, method == nil)
	}
	if method != nil {
		r.frame = s.Frame
		return r, nil
	}
	if s.F.Loss.LinearTails && !network && !s.warm && !s.rough {
		if err := s.easeBend(ctx, &r); err != nil {
			return r, err
		}
	}
	switch {
	case network && s.smooth():
		r.method, r.choice = optim.LBFGS{Memory: 30}, "L-BFGS, as the model is not convex"
	case network:
		r.method, r.choice = optim.Nesterov{}, "accelerated proximal gradient, as the model is not convex"
	case s.F.Loss.Kinked && s.smooth():
		r.method, r.choice = optim.LBFGS{}, "L-BFGS, as the loss has kinks"
	case s.plan.kind == exactNewton:
		s.dense.makeExact()
		r.f = withKeptHessian{Function: s.F, curvature: s.dense, fresh: true}
		r.method, r.choice = optim.Newton{}, s.newtonName()+cheapHessian
		if r.test = s.everyTest(res); s.smooth() {
			r.method = optim.Newton{Step: s.step}
		}
	case s.plan.kind == keptHessian && (s.smooth() || s.F.Shape.Size() <= mostProximalSize):
		err = s.chooseKept(ctx, &r, res)
	default:
		s.chooseIterative(&r, res)
	}
	return r, err
}

func (s *Solver) newtonName() string {
	if s.smooth() {
		return "Newton's method"
	}
	return "proximal Newton"
}

// everyTest measures the gap at every iterate.
func (s *Solver) everyTest(res *Result) func(optim.Iteration) (bool, error) {
	return func(it optim.Iteration) (done bool, err error) {
		s.examine(it.X, it.Grad)
		allowed := s.allowedGap(it.F)
		res.Gap, err = s.measureGap(it.X, allowed)
		return res.Gap <= allowed, err
	}
}

// chooseKept fits a sample first, and then steps through all rows with a kept
// Hessian. Each pass then gains about as many digits as a Newton step would.
func (s *Solver) chooseKept(ctx context.Context, r *route, res *Result) error {
	if s.plan.warmRows > 0 && !s.warm {
		if err := s.fitSample(ctx, r); err != nil {
			return err
		}
	}
	if s.dense.loss == nil {
		if err := s.dense.refresh(r.x0); err != nil {
			return err
		}
	}
	if err := s.renewForPath(r.x0); err != nil {
		return err
	}
	keeper := &keeper{Solver: s, res: res}
	r.tend, r.test = keeper.tend, keeper.test
	source := "a kept Hessian"
	if s.plan.hessianRows > 0 {
		source = "the Hessian of a sample"
	}
	// Factoring at every step pays while it costs less than a pass: the
	// corrected Hessian also serves the next fit of a path.
	keeper.learns = !s.smooth() || s.plan.factorCost < s.plan.passCost/8
	if keeper.learns {
		r.f = withKeptHessian{Function: s.F, curvature: s.dense}
		r.method, r.choice = optim.Newton{}, s.newtonName()+" with BFGS updates to "+source
	} else {
		r.method, r.choice = optim.LBFGS{Preconditioner: s.dense}, "L-BFGS preconditioned by "+source
	}
	return nil
}

// fitSample moves the start of r to the minimum for a sample of the rows.
func (s *Solver) fitSample(ctx context.Context, r *route) error {
	sample, err := s.F.Sample(s.plan.warmRows)
	if err != nil {
		return err
	}
	// Beside a rare class, the curvature lies in a few rows that a sample misses.
	totals := s.F.Totals
	if s.dense.sampleRows > 0 && (len(totals.ClassRows) != 2 || slices.Min(totals.ClassRows) > totals.Rows/5) {
		s.dense.sample = sample
	}
	before, err := sample.Eval(make([]float64, len(r.x0)), r.x0)
	if err != nil {
		return err
	}
	rough := s.roughSolver(sample)
	x, err := rough.roughFit(ctx, r.x0)
	if x == nil {
		return err
	}
	s.dense.inheritSpace(rough.dense)
	// A sample can mislead, say by separating its classes. The pass that checks
	// this is the one with which the main run begins.
	if err := s.dense.refresh(x); err != nil {
		return err
	}
	after, err := s.F.Eval(make([]float64, len(x)), x)
	if err != nil {
		return err
	}
	if after < before+0.05*math.Abs(before) {
		r.x0 = x
	}
	return s.dense.refresh(r.x0)
}

// roughSolver returns a solver for a sample, with a penalty that suits its size.
func (s *Solver) roughSolver(sample *objective.Function) *Solver {
	if lacking := 0.25/sample.Totals.Rows - sample.PenaltyFloor(); lacking > 0 {
		penalty, _ := sample.Penalty()
		sample.SetPenalty(penalty, objective.Ridge{Block: sample.Shape.WeightBlock(), Strength: lacking})
	}
	rough := s.helper(sample)
	rough.plan.kind, rough.plan.warmRows = keptHessian, 0
	// Its minimum is off by about size/rows anyway.
	rough.Tol = safety * 0.05 * float64(sample.Shape.Size()) / sample.Totals.Rows
	return rough
}

// roughFit returns nil if the fit went wrong, and an error only if the main run
// could not succeed either.
func (s *Solver) roughFit(ctx context.Context, x0 []float64) ([]float64, error) {
	res, err := s.Minimize(ctx, x0, nil, optim.Options{MaxIter: 40})
	if res == nil {
		return nil, err
	}
	if err != nil || slices.ContainsFunc(res.X, math.IsNaN) {
		return nil, nil //nolint:nilerr // the main run meets the error again, and reports it with its result
	}
	return res.X, nil
}
