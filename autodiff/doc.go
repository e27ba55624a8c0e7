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
package autodiff
