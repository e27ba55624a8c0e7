// Package models defines what is fitted. A model is a Gorgonia graph for the
// loss of one row, given the row's score z = x·w + b and its target y; package
// autodiff's engine derives everything else. A loss of your own, made with
// [Custom], runs on the same fused path as those defined here.
package models

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"
)

// Loss builds the loss of every row from the scores z and the targets y, which
// have one shape: a vector with an element per row, or for the output [Classes]
// a matrix with a column per class. The result has an element per row.
//
// A Loss may use gorgonia.Must: a failure to build the graph is reported as an
// error by whatever calls it.
type Loss func(z, y *gorgonia.Node) *gorgonia.Node

// Output says how a target is given to a [Loss] and how a score becomes a
// prediction.
type Output string

// The kinds of output.
const (
	// Number: y is the target, and z predicts it.
	Number Output = "number"
	// Count: y is a target that is not negative, and eᶻ predicts it.
	Count Output = "count"
	// Probability: y is 1 for the positive class and 0 for the other, and z is
	// the log of the odds.
	Probability Output = "probability"
	// Margin: y is 1 for the positive class and −1 for the other, and z
	// estimates the mean of y.
	Margin Output = "margin"
	// Classes: y has a 1 in its class's column and 0 elsewhere, and the softmax
	// of z gives the probabilities.
	Classes Output = "classes"
)

// Model is a loss, and for an [MLP] the layers below it. The zero Model is
// chosen from the target: [Logistic] for two values, [Softmax] for other text
// and [Linear] for other numbers.
type Model struct {
	name       string
	settings   string
	output     Output
	loss       Loss
	hidden     []int
	activation Activation
	err        error
}

// Custom returns a model with a loss of your own. A fit is certified as the
// global minimum only if the loss is convex in z and has a continuous slope. One
// with kinks, such as the absolute error, comes close but is not called converged.
func Custom(output Output, loss Loss) Model {
	m := Model{name: "custom", output: output, loss: loss}
	switch output {
	case Number, Count, Probability, Margin, Classes:
	default:
		m.err = fmt.Errorf("models: unknown output %q", output)
	}
	if loss == nil {
		m.err = errors.New("models: Custom needs a loss")
	}
	return m
}

// Name returns the name that the command and the model file use.
func (m Model) Name() string {
	if m.name == "" {
		return "auto"
	}
	return m.name
}

// String returns the name with the model's settings, such as "huber (delta 1)".
func (m Model) String() string {
	if m.settings == "" {
		return m.Name()
	}
	return m.name + " (" + m.settings + ")"
}

// Output returns the kind of output, which is empty until [Model.For] has
// settled a model that follows its target.
func (m Model) Output() Output { return m.output }

// Validate reports a bad argument to the function that made the model.
func (m Model) Validate() error { return m.err }

// For settles the loss of the zero Model or of an [MLP], for a target with the
// given number of classes (0 for a number). Other models are returned as they are.
func (m Model) For(classes int) Model {
	if m.output != "" {
		return m
	}
	head := Softmax()
	switch classes {
	case 0:
		head = Linear()
	case 2:
		head = Logistic()
	}
	if m.name == "" {
		return head
	}
	m.output, m.loss = head.output, head.loss
	return m
}

// Loss builds the model's per-row loss in the graph of z and y.
func (m Model) Loss(z, y *gorgonia.Node) (loss *gorgonia.Node, err error) {
	if m.err != nil {
		return nil, m.err
	}
	if m.loss == nil {
		return nil, fmt.Errorf("models: the loss of model %s depends on the target: call For first", m.Name())
	}
	defer m.recoverBuild(&err)
	if loss = m.loss(z, y); loss == nil {
		return nil, fmt.Errorf("models: the %s loss returned no node", m.name)
	}
	return loss, nil
}

// recoverBuild turns the panics with which Gorgonia rejects a graph into errors.
func (m Model) recoverBuild(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("models: cannot build the graph of model %s: %v", m.Name(), cause)
	}
}

var must = gorgonia.Must

func scale(factor float64, x *gorgonia.Node) *gorgonia.Node {
	return must(gorgonia.Mul(gorgonia.NewConstant(factor), x))
}
