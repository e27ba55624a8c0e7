// Package descent is the root of a module that trains machine-learning models.
// It holds no code; these packages do:
//
//   - data reads files and frames into tables, and encodes them.
//   - models defines the losses, as Gorgonia graphs.
//   - train fits a model to a table, and saves, loads and applies it.
//   - autodiff gives exact first and second derivatives of any Gorgonia graph.
//   - optim minimizes any function of a vector.
//
// The command is cmd/descent.
package descent
