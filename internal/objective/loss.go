package objective

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/descent/descent/internal/fused"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/rowloss"
	"github.com/descent/descent/models"
)

// Loss is a model's loss of one row, compiled. It is immutable.
type Loss struct {
	Model   models.Model
	Family  models.Family
	Output  Output
	Classes int
	Traits
	// Unfitted names the input nodes that the loss made for itself, which are constants.
	Unfitted []string

	newMachine func(maxRows int) fused.Loss
}

// Compile settles a model for a target with so many classes (0 for a number),
// compiles its loss and examines it.
func Compile(model models.Model, classes int) (*Loss, error) {
	model = model.For(classes)
	l := &Loss{Model: model, Family: model.Family(), Output: OutputOf(model.Output()), Classes: classes}
	if err := l.compile(model.RowLoss); err != nil {
		return nil, fmt.Errorf("the %s loss: %w", model.Name(), err)
	}
	l.Traits = l.examine()
	return l, nil
}

// Outputs returns the number of scores of a row.
func (l *Loss) Outputs() int {
	if l.Output.ScorePerClass {
		return l.Classes
	}
	return 1
}

func (l *Loss) targetLanes() int {
	if l.Output.OneHot {
		return l.Classes
	}
	return 1
}

// Lanes returns how many per-row vectors Feed supplies.
func (l *Loss) Lanes() int { return l.targetLanes() + len(l.Family.Columns) }

// Feed presents a tile's targets, and then its further columns, as fused.Config.Feed does.
func (l *Loss) Feed(lanes [][]float64, tile matrix.Span) {
	targets := l.targetLanes()
	l.Output.feed(lanes[:targets], tile.Block.Target[tile.Lo:tile.Hi])
	for k := range l.Family.Columns {
		lanes[targets+k] = tile.Block.Extra[k][tile.Lo:tile.Hi]
	}
}

func (l *Loss) compile(build func(models.Row) (*gorgonia.Node, error)) error {
	// The row count is a placeholder, unlike the number of classes so that a
	// sum along the wrong axis cannot pass.
	g, rows := gorgonia.NewGraph(), l.targetLanes()+2
	perRow := func(name string, perClass bool) *gorgonia.Node {
		if perClass {
			return input(g, name, rows, l.Classes)
		}
		return input(g, name, rows)
	}
	row := models.Row{Z: perRow("z", l.Output.ScorePerClass), Y: perRow("y", l.Output.OneHot)}
	variables := []*gorgonia.Node{row.Z}
	for k := range l.Family.Extra {
		variables = append(variables, perRow(fmt.Sprint("extra ", k), false))
	}
	for k := range l.Family.Columns {
		row.Columns = append(row.Columns, perRow(fmt.Sprint("column ", k), false))
	}
	var err error
	if row.Extra, err = l.ExtraNodes(variables[1:]); err != nil {
		return err
	}
	loss, err := build(row)
	if err != nil {
		return err
	}
	columns := append([]*gorgonia.Node{row.Y}, row.Columns...)
	program, err := rowloss.Compile(loss, variables, columns...)
	if err != nil {
		return err
	}
	for _, node := range g.AllNodes() {
		if node.IsVar() && !slices.Contains(variables, node) && !slices.Contains(columns, node) {
			l.Unfitted = append(l.Unfitted, node.Name())
		}
	}
	slices.Sort(l.Unfitted)
	l.newMachine = func(maxRows int) fused.Loss { return program.NewMachine(maxRows) }
	return nil
}

func input(g *gorgonia.ExprGraph, name string, dims ...int) *gorgonia.Node {
	return gorgonia.NewTensor(g, tensor.Float64, len(dims), gorgonia.WithShape(dims...), gorgonia.WithName(name))
}

func (l *Loss) engineConfig(data Data, shape Shape) fused.Config {
	return fused.Config{
		Outputs: shape.Outputs(), Intercept: shape.Intercept, Extra: shape.Extra,
		Threads: data.Threads, Stop: data.Stop, Static: data.InMemory(),
		NewLoss: l.newMachine, Lanes: l.Lanes(), Feed: l.Feed,
	}
}

// Widened returns the loss stretched to c·ℓ(z/c, y/c), which rounds off a sharp
// bend and keeps the slopes on either side.
func (l *Loss) Widened(c float64) (*Loss, error) {
	by := func(factor float64, x *gorgonia.Node) *gorgonia.Node {
		return gorgonia.Must(gorgonia.Mul(gorgonia.NewConstant(factor), x))
	}
	widened := *l
	widened.Unfitted = nil
	return &widened, widened.compile(func(row models.Row) (*gorgonia.Node, error) {
		row.Z, row.Y = by(1/c, row.Z), by(1/c, row.Y)
		loss, err := l.Model.RowLoss(row)
		if err != nil {
			return nil, err
		}
		return by(c, loss), nil
	})
}

// NewMachine returns one goroutine's evaluator, for tiles of up to so many rows.
func (l *Loss) NewMachine(maxRows int) fused.Loss { return l.newMachine(maxRows) }
