// Package autodiff gives the value, gradient, Hessian-vector product and Hessian
// of a Gorgonia graph.
//
// [Compile] reads the forward graph and differentiates it itself, because
// applying gorgonia.Grad twice gives wrong answers. Each op is evaluated for what
// it means mathematically, in float64, and idioms that would overflow, such as
// log(1 + eᶻ), are rewritten. An op that is not known is an error.
//
// A cost of the form
//
//	Σ rows h(X·W + b, other columns) + penalty(parameters)
//
// takes the fused path, whatever h is: one pass over X per call, on all cores.
// Every other graph takes the general path. [Function.Path] says which and why.
//
// [LogSumExp], [CrossEntropy], [Softplus] and [Index] stand in for Gorgonia ops
// that are wrong or unsafe, and [Register] adds an elementwise function. Their
// nodes also run on Gorgonia's own machines.
//
// # The two paths
//
// The fused path needs at least two rows. b may be absent, a scalar or broadcast,
// and W and b may be slices, reshapes or transposes of the parameters. The sums may
// be scaled, weighted, split in several or written as a dot product. A graph takes
// the general path if it has a second layer, computes its weights, has other
// parameters inside h, mixes rows, holds its samples in columns, applies a function
// after the sum, or has a random node or a sparse input.
//
// On the general path, ops that can work on the same rows form a stage, and one
// core takes a tile of rows through the whole stage while it is in cache. After the
// first call, a call allocates nothing. float32, transposed and strided inputs are
// copied to float64 at each call. ConvType between floating-point types changes
// nothing, and to integers it truncates.
//
// # Kinks and stable forms
//
// At a kink, Abs has slope 0 and Rectify has slope 1. Elements that tie in Max
// share the slope equally, but in max pooling the first gets it all. A smooth loss
// pieced together from Abs can so get the wrong curvature at exactly 0: write its
// quadratic piece as Square(r).
//
// These are rewritten, so that their values and derivatives are right at ±750 and
// beyond:
//
//   - log(1 + eᶻ), log σ(z) and log(1 − σ(z)), as softplus;
//   - 1/(1 + e⁻ᶻ), eᶻ/(1 + eᶻ) and 1 − σ(z), as the sigmoid;
//   - eᶻ/Σeᶻ, SoftMax and LogSoftMax, by shifting to the maximum;
//   - the logarithm of sums, products and quotients of exponentials, as
//     log-sum-exp;
//   - softplus(z) − y·z, in a form that stays accurate when it is tiny.
//
// # Random draws and batch normalization
//
// Draws are seeded, and stay the same until [Function.NextStep]. They are not those
// of Gorgonia's machine. A draw is one of 2²³ equally likely values, so a Gaussian
// one lies within 5.3 standard deviations.
//
// Dropout and BatchNorm follow the mode that their op is in at each call.
// SetTraining sets it, and so does making any machine for the graph. The running
// statistics of a BatchNorm move once a step, by Gorgonia's rule, so a machine with
// gorgonia.EvalMode can predict afterwards. Making a machine in training mode
// resets them.
//
// # Sparse inputs
//
// Bind a tensor.CS in CSR form to an input before the graph is read, and further
// ones at each step. Such an input can only be the first operand of Mul, and is
// never expanded. If the weights have no other use, such as a penalty, a float32
// train.Solver with SGD, Adam, AdamW or Muon updates only the rows that a batch
// touches, and leaves the other rows' momentum as it is.
package autodiff
