package train

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/solve"
	"github.com/descent/descent/internal/stats"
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

func (p *problem) explainSeparation(runaway []int) string {
	const remedy = "add a penalty (leave out Config.L2 = 0)"
	if !p.loss.Output.Tail {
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
	if p.loss.Output.Log {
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
			p.warn("%q is the same in every row, as the intercept is, so %s", all[alias.Column], consequence)
		} else {
			p.warn("%q is collinear with %s, so %s", all[alias.Column], listNames(sources), consequence)
		}
	}
}

// diagnose warns of what makes a fit misleading.
func (p *problem) diagnose(res *Result, training stats.Metrics) error {
	p.warnOfNarrowBend(res)
	p.warnOfOverdispersion(training)
	if !training.ConstantTarget {
		if err := p.warnOfExtremes(); err != nil {
			return err
		}
	}
	if err := p.diagnoseTarget(training, p.f.Shape.Size()); err != nil || training.ConstantTarget {
		return err
	}
	return p.warnOfCollinearNumbers()
}

// diagnoseTarget warns of a target that is constant, or that the features give away.
func (p *problem) diagnoseTarget(training stats.Metrics, coefficients int) error {
	if training.ConstantTarget {
		p.warn("the target %q is constant, so there is nothing to learn", p.schema.Target)
		return nil
	}
	leaks, err := stats.Leaks(p.training.Data, p.training.totals)
	if len(leaks) == 0 {
		if training.R2 > 1-1e-5 && p.training.totals.Rows > 10*float64(coefficients) {
			p.warn("the features determine %q almost exactly; if some are parts of it or come from it, drop them (Spec.Drop)", p.schema.Target)
		}
		return err
	}
	var columns []string
	terms := p.schema.Terms()
	for _, j := range leaks {
		columns = append(columns, terms[j].Column)
	}
	p.warn("%s: all but equal to the target %q; if not known when you predict, drop it (Spec.Drop)",
		listNames(slices.Compact(columns)), p.schema.Target)
	return nil
}

// warnOfNarrowBend tells when the δ of a loss like Huber's is so small that the default
// penalty outweighs the loss. The objective is then about δ·MAE, and the curvature δ/MAE.
func (p *problem) warnOfNarrowBend(res *Result) {
	mae := res.Training.MAE
	if ratio := mae * mae / res.Objective; p.loss.LinearTails && p.cfg.L2 == nil && ratio > 20 && ratio*p.l2 > 0.1 {
		p.warn("δ is tiny beside the mean error of %.3g, so the default penalty shrinks the coefficients heavily; "+
			"raise the delta of models.Huber towards that error, or lower Config.L2", mae)
	}
}

// warnOfOverdispersion tells when counts vary more than a family allows that has no
// means to adapt, by a margin that is neither small nor chance.
func (p *problem) warnOfOverdispersion(training stats.Metrics) {
	if !p.loss.Output.Log || p.loss.Family.Dispersion || p.f.Shape.Extra > 0 {
		return
	}
	freedom := p.f.Totals.Count - float64(p.f.Shape.Size()-len(p.f.Pinned))
	if ratio := training.Pearson / freedom; freedom > 0 && ratio > max(1.25, 1+4*math.Sqrt(2/freedom)) {
		p.warn("%q is overdispersed: its variance is %.3g times what the model assumes, so classic standard errors are too small; "+
			"use models.NegativeBinomial, or train.RobustErrors", p.schema.Target, ratio)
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
	for i, feature := range denseColumns(p.schema) {
		if spread := bulks[i].Spread * feature.Scale; spread > 0 && feature.Deviation > dwarfs*spread {
			names = append(names, feature.Name)
		}
	}
	if names != nil {
		p.warn("%s: some values lie extremely far from the rest; if they stand for missing values, name them in ReadOptions.NA", listNames(names))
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
	if p.solver.Basis != nil || !inMemory || dense < 2 || p.f.Totals.Rows < float64(2*dense) || p.f.Totals.Rows*float64(dense*(dense+32)) > mostWork {
		return nil
	}
	var blocks []*matrix.Block
	for _, b := range encoded.Blocks() {
		blocks = append(blocks, &matrix.Block{Rows: b.Rows, Dense: b.Dense, Target: b.Target})
	}
	rows.Source = matrix.New(matrix.Layout{Cols: dense, Dense: dense}, blocks)
	basis, err := solve.NewBasis(rows, solve.BasisOptions{Intercept: !p.cfg.Data.NoIntercept, Origins: p.origins()})
	if err != nil {
		return err
	}
	for _, alias := range basis.Aliases {
		if at := slices.Index(alias.Of, dense); at >= 0 {
			alias.Of[at] = p.f.Shape.Cols()
		}
	}
	p.warnOfAliases(basis.Aliases, "their separate effects cannot be told apart; consider dropping one (Spec.Drop)")
	return nil
}
