// Package optim minimizes smooth functions of a vector, optionally with an L1
// penalty and bounds.
//
//	res, err := optim.Minimize(ctx, f, x0, optim.LBFGS{}, optim.Options{})
//
// A [Method] is in most cases a direction paired with a [StepRule], and either
// may be your own. Methods, rules and [Options] are plain values whose zero
// value works. [LBFGS] is the usual choice; [Newton] and [TrustRegion] suit few
// variables with a Hessian, and [NewtonCG] many variables with Hessian-vector
// products. A [Function] offers such powers through optional interfaces.
// [FiniteDiff] serves a function without a gradient, and [CheckGradient] tests
// one written by hand. A [Stepper] leaves the loop to the caller, who
// may bind a new mini-batch at each step.
//
// The mini-batch methods, from [SGD] to [Muon], draw rows from a [Batcher]. An
// [Updater] applies them to gradients that you compute, in float32 too.
//
// # Stopping
//
// The [Result] says why a run ended, and only [Converged] vouches for it. The
// default test does not depend on the scale of f. It holds when ‖g‖ has fallen
// to 1e-8 of its first value, provided that either |gᵢ|·max(|xᵢ|, 1) ≤ 1e-6·|f|
// for all i, or f has all but vanished and x has ceased to move. It also holds
// when the gradient is as small as rounding allows. A small gradient marks a
// stationary point, which is sure to be a minimum only if f is convex.
//
// Once changes in f are lost in rounding, searches compute them from the slopes,
// which place the minimum to twice as many digits. If f is a small sum of large
// terms, a failed search measures its rounding error and tries again, and the size
// of those terms then stands for |f| in the test.
//
// After the first iteration no method allocates memory, and equal inputs give
// equal results.
package optim
