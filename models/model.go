// Package models defines what is fitted. A [Family] is a Gorgonia graph for the
// loss of one row, given the row's score z and its target y; package autodiff's
// engine derives everything else. The score is x·w + b, or comes from another form
// of package train. [Builtins] lists the families for classes, counts, amounts and
// quantiles. A loss of your own, made with [Custom] or [New], runs on the same path.
package models

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
)

// Loss builds the loss of every row from the scores z and the targets y, which
// have the shapes that [Output] describes. The result has an element per row.
//
// A Loss may use gorgonia.Must: a failure to build the graph is reported as an
// error by whatever calls it.
type Loss func(z, y *gorgonia.Node) *gorgonia.Node

// Model is a family, and for an [MLP] the layers below it. The zero Model is
// chosen from the target: [Logistic] for two values, [Softmax] for other text
// and [Linear] for other numbers.
type Model struct {
	family     Family
	settled    bool // For has been called
	hidden     []int
	activation Activation
	err        error
}

// New returns the model of a family of your own.
func New(family Family) Model {
	m := Model{family: family.clone(), err: family.validate()}
	if _, taken := Lookup(family.Name, nil); taken {
		m.err = fmt.Errorf("models: the name %q belongs to a built-in model", family.Name)
	}
	return m
}

// Custom returns a model with a loss of your own. It is short for [New] with a
// family that has nothing but an output and a loss.
func Custom(output Output, loss Loss) Model {
	m := New(Family{Name: "custom", Output: output, Loss: func(r Row) *gorgonia.Node { return loss(r.Z, r.Y) }})
	if loss == nil {
		m.err = errors.New("models: Custom needs a loss")
	}
	return m
}

func (f Family) clone() Family {
	f.Settings, f.Metrics = maps.Clone(f.Settings), maps.Clone(f.Metrics)
	f.Extra, f.Columns = slices.Clone(f.Extra), slices.Clone(f.Columns)
	return f
}

// Family returns a copy of the model's family, which you may change and give to
// [New]. It is empty until [Model.For] has settled a model that follows its target.
func (m Model) Family() Family { return m.family.clone() }

// Name returns the name that the command and the model file use.
func (m Model) Name() string {
	if m.hidden != nil {
		return mlpName
	}
	return cmp.Or(m.family.Name, autoName)
}

// String returns the name with the model's settings, such as "huber (delta 1)".
func (m Model) String() string {
	var settings []string
	if m.hidden != nil {
		settings = append(settings, fmt.Sprint(m.activation, ", hidden units ", m.hidden))
	}
	for _, name := range slices.Sorted(maps.Keys(m.family.Settings)) {
		settings = append(settings, fmt.Sprint(name, " ", m.family.Settings[name]))
	}
	if settings == nil {
		return m.Name()
	}
	return m.Name() + " (" + strings.Join(settings, ", ") + ")"
}

// Output returns the kind of output, which is empty until [Model.For] has
// settled a model that follows its target.
func (m Model) Output() Output { return m.family.Output }

// Validate reports a bad argument to the function that made the model.
func (m Model) Validate() error { return m.err }

// For settles what depends on a target with the given number of classes (0 for a
// number): the loss of the zero Model or of an [MLP], the cut points of ordered
// classes, and whether a probability is that of a class or a proportion.
func (m Model) For(classes int) Model {
	if m.settled {
		return m
	}
	m.settled = true
	switch output := m.Output(); {
	case output == "" && classes == 0:
		m.family = Linear().family
	case output == "" && classes == 2:
		m.family = Logistic().family
	case output == "":
		m.family = Softmax().family
	case output == Probability && classes == 0 && m.family.Deviance != nil:
		m.family.Output = Fraction
	case output == Ordered:
		m.family.Extra = slices.Concat(m.family.Extra, cutPoints(classes))
	}
	return m
}

func cutPoints(classes int) (cuts []Param) {
	for k := 1; k < classes; k++ {
		cuts = append(cuts, Param{Name: fmt.Sprintf("%d|%d", k, k+1), Range: Increasing})
		cuts[0].Range = Real
	}
	return cuts
}

// Loss builds the model's per-row loss in the graph of z and y. A family with
// extra parameters or columns needs [Model.RowLoss].
func (m Model) Loss(z, y *gorgonia.Node) (*gorgonia.Node, error) { return m.RowLoss(Row{Z: z, Y: y}) }

// RowLoss builds the model's per-row loss in the graph of the row's nodes.
func (m Model) RowLoss(row Row) (loss *gorgonia.Node, err error) {
	f := m.family
	switch {
	case m.err != nil:
		return nil, m.err
	case f.Loss == nil || f.Output == Ordered && !m.settled:
		return nil, fmt.Errorf("models: the loss of model %s depends on the target: call For first", m.Name())
	case len(row.Extra) != len(f.Extra) || len(row.Columns) != len(f.Columns):
		return nil, fmt.Errorf("models: the %s loss reads %d extra parameters and %d columns", m.Name(), len(f.Extra), len(f.Columns))
	}
	defer m.recoverBuild(&err)
	row.fraction = f.Output == Fraction
	if loss = f.Loss(row); loss == nil {
		return nil, fmt.Errorf("models: the %s loss returned no node", m.Name())
	}
	return loss, nil
}

// recoverBuild turns the panics with which Gorgonia rejects a graph into errors.
func (m Model) recoverBuild(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("models: cannot build the graph of model %s: %v", m.Name(), cause)
	}
}
