package train

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/models"
)

// mostNames keeps a message to a line or two.
const mostNames = 6

func listNames(names []string) string {
	quoted := make([]string, min(len(names), mostNames))
	for i := range quoted {
		quoted[i] = strconv.Quote(names[i])
	}
	if len(names) > mostNames {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-mostNames)
	}
	return strings.Join(quoted, ", ")
}

func (p *problem) termNames() []string {
	var names []string
	for _, term := range p.schema.Terms() {
		names = append(names, term.Name)
	}
	return names
}

func (p *problem) hintAtTarget() {
	switch name := p.cfg.Model.Name(); {
	case name == "auto" && p.schema.TargetHint == "classes":
		p.warn("%q is fitted as a number, but has only a few whole values; if they are classes, use --model softmax", p.schema.Target)
	case name == "auto" && looksLikeAmounts(p.schema.Classes):
		p.warn("%q has two values and is fitted as classes; if they are amounts, use --model linear", p.schema.Target)
	case len(p.schema.Classes) > 10 && p.hasFewRowsPerClass():
		p.warn("%q has %d classes in %d rows; if it is an amount, use --model linear", p.schema.Target, len(p.schema.Classes), p.schema.Rows.Used)
	case name == "mlp" && p.schema.TargetHint == "classes":
		p.warn("%q is fitted as a number, but has only a few whole values; if they are classes, name it in --categorical", p.schema.Target)
	case name == "auto" && p.schema.TargetHint == "counts":
		p.warn("%q is fitted as a number, but its values may be counts; if so, consider --model poisson", p.schema.Target)
	}
}

// looksLikeAmounts tells two numbers from the usual codes for two classes.
func looksLikeAmounts(classes []string) bool {
	return len(classes) == 2 && slices.ContainsFunc(classes, func(class string) bool {
		value, err := strconv.ParseFloat(class, 64)
		return err == nil && !slices.Contains([]float64{-1, 0, 1, 2}, value)
	})
}

func (p *problem) hasFewRowsPerClass() bool { return p.schema.Rows.Used < 3*len(p.schema.Classes) }

func (p *problem) explainSeparation(runaway []int) string {
	const remedy = "add a penalty (leave out --l2 0)"
	if p.model.Output() == models.Margin {
		return "the classes can be separated perfectly, so with no penalty every separating line is as good as any other; " + remedy
	}
	if len(runaway) == 0 {
		return "the classes can be separated perfectly, so with no penalty the coefficients grow without end " +
			"and no minimum exists; " + remedy
	}
	all, names := p.termNames(), []string(nil)
	for _, i := range runaway {
		names = append(names, all[i/p.f.Shape.Outputs()])
	}
	cause := "some rows can be separated perfectly from the other class"
	if p.model.Output() == models.Count {
		cause = "some zero counts can be separated perfectly from the rest"
	}
	return fmt.Sprintf("%s, so with no penalty the coefficients of %s grow without end and no minimum exists; "+
		"%s, or drop or merge these", cause, listNames(slices.Compact(names)), remedy)
}

func (p *problem) warnOfAliases(aliases []solve.Alias, consequence string) {
	if len(aliases) == 0 {
		return
	}
	all := append(p.termNames(), "(intercept)")
	for i, alias := range aliases {
		if i == mostNames {
			p.warn("%d more columns are collinear in the same way", len(aliases)-i)
			return
		}
		var sources []string
		for _, column := range alias.Of {
			sources = append(sources, all[column])
		}
		if sources == nil {
			p.warn("%q is zero in every row, so %s", all[alias.Column], consequence)
		} else {
			p.warn("%q is collinear with %s, so %s", all[alias.Column], listNames(sources), consequence)
		}
	}
}

// diagnose warns of columns that make a fit misleading.
func (p *problem) diagnose(res *Result) error {
	p.warnOfNarrowHuber(res)
	if err := p.warnOfExtremes(); err != nil {
		return err
	}
	before := len(p.warnings)
	if err := p.warnOfLeaks(); err != nil {
		return err
	}
	if len(p.warnings) == before && res.Training.R2 > 1-1e-5 && p.f.Totals.Rows > 10*float64(p.f.Shape.Size()) {
		p.warn("the features determine %q almost exactly; if some are parts of it or come from it, drop them (--drop)", p.schema.Target)
	}
	return p.warnOfCollinearNumbers()
}

// warnOfNarrowHuber tells when δ is so small that the default penalty outweighs
// the loss. The objective is then about δ·MAE, and the curvature δ/MAE.
func (p *problem) warnOfNarrowHuber(res *Result) {
	mae := res.Training.MAE
	if ratio := mae * mae / res.Objective; p.model.Name() == "huber" && p.cfg.L2 == nil && ratio > 20 && ratio*p.f.L2 > 0.1 {
		p.warn("δ is tiny beside the mean error of %.3g, so the default penalty shrinks the coefficients heavily; "+
			"raise --delta towards that error, or lower --l2", mae)
	}
}

// warnOfExtremes names the columns in which some values dwarf the rest.
func (p *problem) warnOfExtremes() error {
	const dwarfs = 3000 // more than skewed amounts reach
	bulks, err := p.solver.Bulks()
	if err != nil {
		return err
	}
	var names []string
	for _, feature := range p.schema.Features {
		if feature.Kind != data.Numeric {
			continue
		}
		if spread := bulks[0].Spread * feature.Scale; spread > 0 && feature.Deviation > dwarfs*spread {
			names = append(names, feature.Name)
		}
		bulks = bulks[1:]
	}
	if names != nil {
		p.warn("%s: some values lie extremely far from the rest; if they stand for missing values, name them in --na", listNames(names))
	}
	return nil
}

// warnOfCollinearNumbers checks the numeric columns of a penalized fit, when
// that takes next to no time. The levels of a column always sum to the
// intercept, and the penalty deals with that.
func (p *problem) warnOfCollinearNumbers() error {
	const mostWork = 1e8
	rows := p.f.Data
	encoded, inMemory := rows.Source.(*matrix.Matrix)
	dense := rows.Source.Layout().Dense
	if p.basis != nil || !inMemory || dense < 2 || p.f.Totals.Rows < float64(2*dense) || p.f.Totals.Rows*float64(dense*(dense+32)) > mostWork {
		return nil
	}
	var blocks []*matrix.Block
	for _, b := range encoded.Blocks() {
		blocks = append(blocks, &matrix.Block{Rows: b.Rows, Dense: b.Dense, Target: b.Target})
	}
	rows.Source = matrix.New(matrix.Layout{Cols: dense, Dense: dense}, blocks)
	basis, err := solve.NewBasis(rows, p.f.Shape.Intercept, false)
	if err != nil {
		return err
	}
	for _, alias := range basis.Aliases {
		if at := slices.Index(alias.Of, dense); at >= 0 {
			alias.Of[at] = p.f.Shape.Cols()
		}
	}
	p.warnOfAliases(basis.Aliases, "their separate effects cannot be told apart; consider dropping one (--drop)")
	return nil
}
