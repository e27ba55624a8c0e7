package train

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// problem is an objective on encoded rows, with its solver. It is made in two steps:
// settle fixes the loss and the encoding, and attach encodes the rows.
type problem struct {
	*run
	schema *data.Schema
	asked  []data.Feature // the dense columns as the user's settings encode them
	loss   *objective.Loss

	training, heldOut labelled // heldOut has no Source if there are no such rows
	target            targetScale
	f, validation     *objective.Function
	solver            *solve.Solver
	l2                float64
}

// newProblem learns a schema from the training rows, and encodes all rows by it.
func (r *run) newProblem(ctx context.Context, rows rowSets) (*problem, error) {
	schema, err := rows.training.Learn(ctx, r.cfg.spec())
	if err != nil {
		return nil, err
	}
	p, err := r.settle(schema)
	if err != nil {
		return nil, err
	}
	if err := r.matchSchema(ctx, p.schema, rows.training); err != nil {
		return nil, err
	}
	if err := p.attach(ctx, rows, true); err != nil {
		return nil, err
	}
	p.setPenalty(r.cfg.L1, r.cfg.ridge(schema.Rows.N()))
	return p, p.bound()
}

// settle compiles the loss for a schema, which it leaves as it is.
func (r *run) settle(learned *data.Schema) (p *problem, err error) {
	for _, warning := range learned.Warnings {
		// The whole weights of proportions are their trials, not counts of rows.
		if trials := r.cfg.Model.For(len(learned.Classes)).Output() == models.Fraction; !trials || !strings.Contains(warning, "Spec.Counts") {
			r.warn("%s", warning)
		}
	}
	p = &problem{run: r, schema: learned, asked: denseColumns(learned), target: targetScale{scale: 1}}
	if err := r.checkClasses(learned); err != nil {
		return nil, err
	}
	if p.loss, err = objective.Compile(r.cfg.Model, len(learned.Classes)); err != nil {
		return nil, err
	}
	if len(p.loss.Unfitted) > 0 {
		p.warn("the loss makes the nodes %s, which are not fitted but keep their values; "+
			"to fit a parameter, list it in models.Family.Extra", listNames(p.loss.Unfitted))
	}
	p.hintAtTarget()
	held := slices.Clone(p.asked)
	for i, feature := range p.asked {
		if feature.Kind == data.Numeric && r.cfg.Model.Hidden() == nil {
			held[i] = p.conditioning().Apply(feature)
		}
	}
	p.schema = withDenseColumns(learned, held)
	if err := p.checkErrors(); err != nil {
		return nil, err
	}
	return p, p.checkSize(r.cfg.Optimizer)
}

func (p *problem) conditioning() solve.Conditioning {
	unpenalized := p.cfg.unpenalized()
	return solve.Conditioning{Intercept: !p.cfg.Data.NoIntercept, Unpenalized: unpenalized, Exact: unpenalized && p.loss.LeastSquares}
}

// frame returns the units in which a method that the user names sees the numeric columns.
func (p *problem) frame(asAsked bool) (frame solve.Frame) {
	for i, held := range denseColumns(p.schema) {
		if p.cfg.Model.Hidden() == nil {
			frame = append(frame, p.conditioning().FrameOf(p.asked[i], held, asAsked))
		}
	}
	return frame
}

// origins returns where zero in the file's units lies in each encoded numeric column.
func (p *problem) origins() (origins []float64) {
	for _, feature := range denseColumns(p.schema) {
		origins = append(origins, -feature.Center/feature.Scale)
	}
	return origins
}

func (p *problem) checkSize(method optim.Method) error {
	const mostVariables = 1 << 25
	size := objective.NewShape(p.loss, p.schema.NumTerms(), !p.cfg.Data.NoIntercept).Size()
	switch {
	case size > mostVariables:
		return fmt.Errorf("%w: the model would have %d coefficients, and the limit is %d", data.ErrLimit, size, mostVariables)
	case optim.Describe(method).DenseHessian && size > objective.MaxHessianSize && p.cfg.L1 == 0 && len(p.cfg.Bounds) == 0:
		return fmt.Errorf("%w: Newton's method factors a Hessian of at most %d coefficients, and this model has %d; "+
			"use optim.NewtonCG or Config.Optimizer = nil", data.ErrLimit, objective.MaxHessianSize, size)
	}
	return nil
}

// encode encodes the rows. With last, they are not read again.
func (p *problem) encode(ctx context.Context, rows rowSets, last bool) error {
	encoding := load.Encoding{Schema: p.schema, Domain: domainOf(p.loss.Family), Threads: p.cfg.Threads, Last: last}
	source, _, err := rows.training.Encode(ctx, encoding)
	if err != nil {
		return err
	}
	encoded := p.dataOf(source, p.schema, rows.training)
	if err := p.matchRows(encoded); err != nil {
		return err
	}
	if p.training, err = p.weigh(encoded); err != nil {
		return err
	}
	if err := p.checkTarget(); err != nil || rows.heldOut == nil {
		return err
	}
	if err := p.encodeHeldOut(ctx, rows.heldOut, encoding); err != nil {
		return fmt.Errorf("validation rows: %w", err)
	}
	return nil
}

// attach encodes the rows and builds the objective on them, with no penalty.
func (p *problem) attach(ctx context.Context, rows rowSets, last bool) (err error) {
	if err := p.encode(ctx, rows, last); err != nil {
		return err
	}
	if p.cfg.Model.Hidden() != nil && p.loss.Output.InTargetUnits {
		if p.target, err = newTargetScale(p.training); err != nil {
			return err
		}
	}
	if p.f, err = p.objectiveOn(p.training); err != nil {
		return err
	}
	p.solver = solve.New(p.f)
	// A rate, or a test of the caller's own, has its meaning in the units asked for.
	p.solver.Tol, p.solver.Frame = p.cfg.Tol, p.frame(optim.Describe(p.cfg.Optimizer).PresetSteps || p.cfg.Options.Converged != nil)
	if rows.heldOut == nil {
		return nil
	}
	if p.validation, err = p.objectiveOn(p.heldOut); err != nil {
		return fmt.Errorf("validation rows: %w", err)
	}
	return nil
}

func (p *problem) encodeHeldOut(ctx context.Context, rows *load.Rows, encoding load.Encoding) error {
	source, notes, err := rows.Encode(ctx, encoding)
	if err != nil {
		return err
	}
	if p.heldOut, err = p.weigh(p.dataOf(source, p.schema, rows)); err != nil {
		return err
	}
	if len(notes.Unseen) > 0 || p.cfg.Validation.Table != nil {
		for _, warning := range notes.Warnings() {
			p.warn("validation rows: %s", warning)
		}
	}
	return nil
}

// dataOf describes a source that was encoded from rows.
func (r *run) dataOf(source matrix.Source, schema *data.Schema, rows *load.Rows) objective.Data {
	return objective.Data{Source: source, Classes: len(schema.Classes), Threads: r.cfg.Threads, Reducer: rows.Team.Reducer(), Stop: r.stopped}
}

// weigh balances the classes of encoded rows, if that is asked for, and sums them up.
func (r *run) weigh(rows objective.Data) (_ labelled, err error) {
	totals, err := rows.Totals()
	if err != nil || !r.cfg.BalanceClasses {
		return labelled{rows, totals}, err
	}
	factors := make([]float64, rows.Classes)
	for class, weight := range totals.ClassWeight {
		factors[class] = totals.Weight / (float64(rows.Classes) * weight)
	}
	rows.Source = matrix.WeighClasses(rows.Source, factors)
	totals, err = rows.Totals()
	return labelled{rows, totals}, err
}

// objectiveOn returns the mean loss of the model on some encoded rows.
func (p *problem) objectiveOn(rows labelled) (*objective.Function, error) {
	rows, err := p.target.apply(rows)
	if err != nil {
		return nil, err
	}
	return objective.NewWithTotals(p.loss, rows.Data, rows.totals, !p.cfg.Data.NoIntercept)
}

func (p *problem) setPenalty(l1, l2 float64) {
	p.solver.L1, p.l2 = l1, l2
	p.f.SetRidge(l2)
}

// identify makes the minimum unique, and says which columns it has set aside.
func (p *problem) identify() error {
	if err := p.solver.Identify(p.origins()); err != nil || p.solver.Basis == nil {
		return err
	}
	p.warnOfAliases(p.solver.Basis.Aliases, "its coefficient is set to 0 and the fit is that of the other columns; "+
		"drop it (Spec.Drop), add a penalty (Config.L2), or centre a variable before taking its powers")
	return nil
}

// extraNames names the extra parameters, and cut points after their classes as R does.
func (p *problem) extraNames() (names []string) {
	for k, param := range p.loss.Family.Extra {
		if cut := k - p.loss.FirstCut(); cut >= 0 {
			param.Name = p.schema.Classes[cut] + "|" + p.schema.Classes[cut+1]
		}
		names = append(names, param.Name)
	}
	return names
}

// newModel returns the model of some variables, with a record of the fit.
func (p *problem) newModel(x []float64, res *Result) *Model {
	shape := p.f.Shape
	extra, _ := p.loss.ExtraValues(shape.Extras().Of(x))
	file := p.newFile(res, extra)
	file.L1, file.L2, file.Activation = p.solver.L1, p.l2, string(p.loss.Model.Activation())
	weights, biases := shape.Split(slices.Clone(x))
	p.target.fold(weights[len(weights)-1], biases[len(biases)-1])
	for i := range weights {
		file.Layers = append(file.Layers, saved.Layer{Units: shape.Widths[i+1], Weights: weights[i], Biases: biases[i]})
	}
	return p.modelOf(file)
}

// newFile returns a model's file without its weights.
func (p *problem) newFile(res *Result, extra []float64) saved.File {
	model := p.loss.Model
	file := saved.File{
		Model: model.Name(), Description: model.String(), Output: saved.Output(model.Output()), Settings: p.loss.Family.Settings,
		Objective: res.Objective, Status: string(res.Status), Iterations: res.Iterations, Schema: schemas.Inner(p.schema),
	}
	for k, name := range p.extraNames() {
		file.Extra = append(file.Extra, saved.Param{Name: name, Value: extra[k]})
	}
	return file
}

func (p *problem) modelOf(file saved.File) *Model {
	m := newModel(file)
	m.family = &p.loss.Family
	return m
}
