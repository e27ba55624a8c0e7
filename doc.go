// Package descent is the root of a module that turns tables into models that
// predict, and minimizes losses written as Gorgonia graphs. It holds no code; these
// packages do:
//
//   - data reads files and frames into tables, and encodes them.
//   - train fits a linear, additive or network model to a table, or finds the best
//     of them. It also tunes, compares optimizers, and solves Gorgonia graphs.
//   - predict applies a saved model in a service, without Gorgonia.
//   - models defines the losses, as Gorgonia graphs.
//   - autodiff gives exact first and second derivatives of a Gorgonia graph.
//   - optim minimizes any function of a vector.
//
// The command is cmd/descent, and the manual is in docs.
package descent
