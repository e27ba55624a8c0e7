package train

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/models"
)

// checkClasses refuses a target whose classes, or lack of any, do not suit the settings.
func (r *run) checkClasses(schema *data.Schema) error {
	classes := schema.Classes
	model := r.cfg.Model.For(len(classes))
	output := objective.OutputOf(model.Output())
	switch {
	case output.Binary && len(classes) > 2:
		return fmt.Errorf("%w: model %s needs two classes, but %q has %d (%s); use models.Softmax",
			data.ErrTarget, model.Name(), schema.Target, len(classes), listNames(classes))
	case r.cfg.BalanceClasses && len(classes) == 0:
		return fmt.Errorf("%w: %q is a number, so there are no classes to balance", data.ErrTarget, schema.Target)
	case schema.Offset != "" && output.ScorePerClass:
		return fmt.Errorf("%w: an offset (Spec.Offset) has no effect on a softmax", data.ErrTarget)
	case output.Cuts && len(classes) > 2 && r.cfg.Data.Order == nil && slices.ContainsFunc(classes, isText):
		return fmt.Errorf("%w: the classes of %q (%s) are not all numbers, so list them from lowest to highest in Spec.Order",
			data.ErrTarget, schema.Target, listNames(classes))
	}
	return nil
}

func isText(class string) bool {
	_, err := strconv.ParseFloat(class, 64)
	return err != nil
}

// domainOf returns the numbers that a family's target may be.
func domainOf(family models.Family) load.Domain {
	const mend = "; correct it, mark it as missing (ReadOptions.NA), or use "
	output := objective.OutputOf(family.Output)
	domain, model := load.Domain{Least: output.Least, Most: output.Most}, "model "+family.Name
	switch {
	case !output.Numeric:
	case family.Positive:
		domain.Least = math.SmallestNonzeroFloat64
		domain.Otherwise = "is not above zero, as " + model + " needs" + mend + "models.Tweedie for zeros, or models.Linear"
	case output.Most == 1:
		domain.Otherwise = "is no proportion, and " + model + " needs two classes or values from 0 to 1; for more classes use models.Softmax"
	default:
		domain.Otherwise = "is negative, which " + model + " does not allow" + mend + "models.Linear"
	}
	return domain
}

func (p *problem) checkTarget() error {
	totals, name := p.training.totals, p.schema.Target
	if class := slices.Index(totals.ClassWeight, 0); class >= 0 && totals.Weight > 0 {
		return fmt.Errorf("%w: no row of class %q has any weight", data.ErrTarget, p.schema.Classes[class])
	}
	// Squares of the target, and of its rounding errors, must be representable.
	if size := totals.TargetSize / totals.Weight; size != 0 && totals.Weight > 0 && !(size > 1e-120 && size < 1e120) {
		return fmt.Errorf("%w: the values of %q are about %.0e in size, too extreme to square; change their unit", data.ErrTarget, name, size)
	}
	switch mean, output := totals.Target/totals.Weight, p.loss.Output; {
	case output.Log && mean == 0:
		return fmt.Errorf("%w: every count in %q is zero", data.ErrTarget, name)
	case output.Numeric && (mean == output.Least || mean == output.Most):
		return fmt.Errorf("%w: every value of %q is %v, so it has only one class", data.ErrTarget, name, mean)
	}
	return nil
}

// hintAtTarget names the family that suits the target, if the user has named none
// and it is not the one that was chosen.
func (p *problem) hintAtTarget() {
	classes, name, chosen := p.schema.Classes, p.schema.Target, p.cfg.Model.Output() == ""
	network := p.cfg.Model.Hidden() != nil
	switch {
	case chosen && network && p.schema.TargetHint == "classes":
		p.warn("%q is fitted as a number, but has only a few whole values; if they are classes, name it in Spec.Categorical", name)
	case chosen && !network && numberHints[p.schema.TargetHint] != "":
		p.warn("%q is fitted as a number, but %s", name, numberHints[p.schema.TargetHint])
	case chosen && !network && looksLikeAmounts(classes):
		p.warn("%q has two values and is fitted as classes; if they are amounts, use models.Linear", name)
	case len(classes) > 10 && p.schema.Rows.N() < 3*len(classes):
		p.warn("%q has %d classes in %d rows; if it is an amount, use models.Linear", name, len(classes), p.schema.Rows.N())
	}
}

// numberHints is by Schema.TargetHint.
var numberHints = map[string]string{
	"classes":            "has only a few whole values; if they are classes, use models.Softmax, or models.Ordinal if they have an order",
	"counts":             "its values may be counts; if so, consider models.Poisson",
	"proportions":        "lies between 0 and 1; if it is a proportion, consider models.Logistic, with the trials as weights",
	"positive":           "is positive and skewed, as costs are; consider models.Gamma",
	"zeros-and-positive": "has many zeros among positive amounts, as claims have; consider models.Tweedie",
}

// looksLikeAmounts tells two numbers from the usual codes for two classes.
func looksLikeAmounts(classes []string) bool {
	return len(classes) == 2 && slices.ContainsFunc(classes, func(class string) bool {
		value, err := strconv.ParseFloat(class, 64)
		return err == nil && !slices.Contains([]float64{-1, 0, 1, 2}, value)
	})
}
