package train

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// problem is a fit that is ready to run. It is made in two steps: newProblem
// settles the model and the encoding, and attach takes the encoded rows.
type problem struct {
	cfg    Config
	schema *data.Schema
	model  models.Model
	// direct says that least squares is solved by factorization.
	direct bool

	source     matrix.Source // before any balancing of classes
	f          *objective.Function
	solver     *solve.Solver
	basis      *solve.Basis        // of an unpenalized fit
	validation *objective.Function // nil without validation rows
	warnings   []string
	encodedAt  time.Time
}

// problemFromTable learns the schema from a table's training rows and encodes
// them. With consume it does so in the table's memory.
func problemFromTable(table *data.Table, cfg Config, consume bool) (*problem, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if table == nil {
		return nil, fmt.Errorf("%w: the table is nil", data.ErrEmpty)
	}
	heldOut := cfg.Validation.Table
	if cfg.Validation.Fraction > 0 {
		kept, held, err := holdOut(table, cfg)
		if err != nil {
			return nil, err
		}
		table, heldOut, consume = table.Select(kept), table.Select(held), true
	}
	schema, err := data.Learn(table, cfg.spec())
	if err != nil {
		return nil, err
	}
	p, err := newProblem(schema, cfg, false)
	if err != nil {
		return nil, err
	}
	rows, _, err := p.encode(table, consume)
	if err != nil {
		return nil, err
	}
	if err := p.attach(rows, nil); err != nil {
		return nil, err
	}
	if heldOut != nil {
		err = p.attachValidation(heldOut)
	}
	return p, err
}

// newProblem settles the model for a schema, whose centres and scales it may
// change. shared says that other processes hold some of the rows.
func newProblem(schema *data.Schema, cfg Config, shared bool) (*problem, error) {
	classes := len(schema.Classes)
	p := &problem{cfg: cfg, schema: schema, model: cfg.Model.For(classes), warnings: slices.Clone(schema.Warnings)}
	output := p.model.Output()
	switch {
	case classes > 2 && output != models.Classes:
		return nil, fmt.Errorf("%w: model %s needs two classes, but %q has %d (%s); use --model softmax",
			data.ErrTarget, p.model.Name(), schema.Target, classes, listNames(schema.Classes))
	case cfg.BalanceClasses && classes == 0:
		return nil, fmt.Errorf("%w: %q is a number, so there are no classes to balance", data.ErrTarget, schema.Target)
	case schema.Offset != "" && output == models.Classes:
		return nil, fmt.Errorf("%w: an offset (--offset) has no effect on a softmax", data.ErrTarget)
	}
	if err := p.checkSize(); err != nil {
		return nil, err
	}
	p.hintAtTarget()
	if cfg.Optimizer == nil && len(p.model.Hidden()) == 0 {
		p.direct = p.model.Name() == "linear" && cfg.unpenalized() && len(cfg.Bounds) == 0 && !shared &&
			!cfg.Validation.wanted() && cfg.Options.Converged == nil && schema.NumTerms() < objective.MaxHessianSize
		p.conditionColumns()
	}
	p.resumeEncoding()
	return p, nil
}

func (p *problem) checkSize() error {
	const mostVariables = 1 << 25
	size := objective.NewShape(p.model, p.schema.NumTerms(), len(p.schema.Classes), !p.cfg.Data.NoIntercept).Size()
	_, newton := p.cfg.Optimizer.(optim.Newton)
	switch {
	case size > mostVariables:
		return fmt.Errorf("%w: the model would have %d coefficients, and the limit is %d", data.ErrLimit, size, mostVariables)
	case newton && size > objective.MaxHessianSize && p.cfg.L1 == 0 && len(p.cfg.Bounds) == 0:
		return fmt.Errorf("%w: Newton's method factors a Hessian of at most %d coefficients, and this model has %d; "+
			"use --optimizer newton-cg or auto", data.ErrLimit, objective.MaxHessianSize, size)
	}
	return nil
}

// conditionColumns changes the encoding in ways that leave the objective as it is.
func (p *problem) conditionColumns() {
	for i := range p.schema.Features {
		feature := &p.schema.Features[i]
		switch {
		case feature.Kind != data.Numeric:
		case p.direct:
			// Least squares can deliver every digit, so the data must not be rounded.
			_, exponent := math.Frexp(feature.Scale * math.Sqrt2)
			feature.Center, feature.Scale = 0, math.Ldexp(1, exponent-1)
		case math.Abs(feature.Mean) < feature.Deviation/4:
			// Centring gains nothing. If a few extreme values made the mean, it would
			// also round away the digits of the others.
			feature.Center = 0
		case !p.cfg.Data.NoIntercept:
			// The intercept is not penalized, so it can absorb any mean.
			feature.Center = feature.Mean
		}
	}
}

// encode returns the labelled rows of a table, checked against the model.
func (p *problem) encode(table *data.Table, consume bool) (*matrix.Matrix, *data.Notes, error) {
	return encodeLabelled(p.schema, p.model.Output(), table, data.EncodeOptions{Consume: consume, Threads: p.cfg.Threads})
}

func encodeLabelled(schema *data.Schema, output models.Output, table *data.Table, opts data.EncodeOptions) (*matrix.Matrix, *data.Notes, error) {
	opts.Labelled = true
	design, notes, err := schema.Encode(table, opts)
	if err != nil {
		return nil, nil, err
	}
	rows, first := (*matrix.Matrix)(design), 0
	for _, block := range rows.Blocks() {
		if output != models.Count {
			break
		}
		if i := slices.IndexFunc(block.Target, func(y float64) bool { return y < 0 }); i >= 0 {
			file, line := table.Position(notes.TableRow(first + i))
			return nil, nil, &data.Error{File: file, Line: line, Column: schema.Target, Err: fmt.Errorf(
				"%w: the count %v is negative; correct it, mark it as missing with --na, or use --model linear",
				data.ErrValue, block.Target[i])}
		}
		first += block.Rows
	}
	return rows, notes, nil
}

// classFactors returns what each class's weights are multiplied by, or nil.
func (p *problem) classFactors(rows objective.Data) ([]float64, error) {
	if !p.cfg.BalanceClasses {
		return nil, nil
	}
	totals, err := rows.Totals()
	factors := make([]float64, rows.Classes)
	for class, weight := range totals.ClassWeight {
		factors[class] = totals.Weight / (float64(rows.Classes) * weight)
	}
	return factors, err
}

// objectiveOn returns the mean loss of the model on some encoded rows.
func (p *problem) objectiveOn(source matrix.Source, reducer objective.Reducer) (*objective.Function, error) {
	rows := objective.Data{Source: source, Classes: len(p.schema.Classes), Threads: p.cfg.Threads, Reducer: reducer}
	factors, err := p.classFactors(rows)
	if err != nil {
		return nil, err
	}
	if factors != nil {
		rows.Source = matrix.WeighClasses(source, factors)
	}
	return objective.New(p.model, rows, !p.cfg.Data.NoIntercept)
}

// attach builds the objective on this process's rows.
func (p *problem) attach(source matrix.Source, reducer objective.Reducer) (err error) {
	p.source, p.encodedAt = source, time.Now()
	if p.f, err = p.objectiveOn(source, reducer); err != nil {
		return err
	}
	if err := p.checkTarget(); err != nil {
		return err
	}
	p.f.L2 = 1 / float64(p.schema.Rows.Used)
	if p.cfg.L2 != nil {
		p.f.L2 = *p.cfg.L2
	}
	p.solver = solve.New(p.f)
	p.solver.L1, p.solver.Tol = p.cfg.L1, p.cfg.Tol
	if err := p.identify(); err != nil {
		return err
	}
	return p.bound()
}

func (p *problem) checkTarget() error {
	totals := p.f.Totals
	if class := slices.Index(totals.ClassWeight, 0); class >= 0 {
		return fmt.Errorf("%w: every row of class %q has weight zero", data.ErrTarget, p.schema.Classes[class])
	}
	// Squares of the target, and of its rounding errors, must be representable.
	if size := totals.TargetSize / totals.Weight; size != 0 && !(size > 1e-120 && size < 1e120) {
		return fmt.Errorf("%w: the values of %q are about %.0e in size, too extreme to square; change their unit",
			data.ErrTarget, p.schema.Target, size)
	}
	if p.model.Output() == models.Count && totals.Target == 0 {
		return fmt.Errorf("%w: every count in %q is zero", data.ErrTarget, p.schema.Target)
	}
	return nil
}

func (p *problem) attachValidation(table *data.Table) error {
	rows, notes, err := p.encode(table, false)
	if err == nil {
		p.validation, err = p.objectiveOn(rows, nil)
	}
	if err != nil {
		return fmt.Errorf("validation rows: %w", err)
	}
	if len(notes.Unseen) > 0 || p.cfg.Validation.Table != nil {
		for _, warning := range notes.Warnings() {
			p.warn("validation rows: %s", warning)
		}
	}
	return nil
}

// identify makes the minimum unique, where the loss alone leaves a choice.
func (p *problem) identify() (err error) {
	shape := p.f.Shape
	if shape.IsNetwork() {
		return nil
	}
	outputs, softmax := shape.Outputs(), p.model.Name() == "softmax"
	p.f.CenterBiases = softmax && shape.Intercept && !p.cfg.unpenalized()
	if !p.cfg.unpenalized() {
		return nil
	}
	for i := 0; i < shape.Size() && softmax; i += outputs {
		p.f.Pinned = append(p.f.Pinned, i)
	}
	if shape.Cols() >= objective.MaxHessianSize || len(p.cfg.Bounds) > 0 {
		return nil
	}
	if p.basis, err = solve.NewBasis(p.f.Data, shape.Intercept, p.direct); err != nil {
		return err
	}
	for _, alias := range p.basis.Aliases {
		for k := range outputs {
			p.f.Pinned = append(p.f.Pinned, alias.Column*outputs+k)
		}
	}
	slices.Sort(p.f.Pinned)
	p.f.Pinned = slices.Compact(p.f.Pinned)
	p.warnOfAliases(p.basis.Aliases, "its coefficient is set to 0 and the fit is that of the other columns; "+
		"drop it (--drop), add a penalty (--l2), or centre a variable before taking its powers")
	return nil
}

func (p *problem) warn(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}
