// Package train fits models to tables, and saves, loads and applies them.
//
//	table, err := data.ReadFile("patients.csv")
//	fit, err := train.Fit(ctx, table, train.Config{Data: data.Spec{Target: "diagnosis"}})
//	err = fit.Model.Save("model.json")
//
// By default [Fit] minimizes
//
//	F(w, b) = Σ sᵢ·ℓ(zᵢ, yᵢ) / Σ sᵢ + (L2/2)·‖w‖² + L1·‖w‖₁,  zᵢ = xᵢ·w + b + offsetᵢ
//
// where ℓ comes from package models, sᵢ are the row weights, and the columns of
// x are standardized unless the data.Spec says otherwise. Any method of package
// optim can do the work; by default one is chosen from the problem's shape.
// [FitFiles] does the same from files, also those larger than memory, and a
// [Job] adds checkpoints and clusters. [TunePenalty] chooses the penalty by
// cross-validation. [Compare] races optimizers and [TuneRate] finds a learning
// rate, on a table or on any function.
//
// Config.Form chooses another shape of model under the same loss: [Additive] has a
// smooth curve for each column and for the pairs that matter, and [Network]
// averages small networks. [Best] measures all three on held-out rows, and takes
// the best of them or a blend. [CompareNetworks] ranks optimizers and rates for a
// network. An unpenalized linear fit has standard errors, as in R.
//
// A fitted [Model] holds the encoding of the columns, predicts from a table or
// from one record, and is safe for concurrent use.
//
// For a Gorgonia graph of your own, see [NewSolver] and [Minimize].
package train
