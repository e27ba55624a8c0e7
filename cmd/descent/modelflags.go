package main

import (
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/models"
	"github.com/descent/descent/train"
)

// modelFlags define the objective: the columns' roles, the loss and the penalty.
type modelFlags struct {
	spec                 data.Spec
	model, activation    string
	hidden               []int
	delta, l1, l2        float64
	bounds               []string
	nonNegative, balance bool
	seed                 uint64
	set                  *pflag.FlagSet
}

func (f *modelFlags) columnGroup() flagGroup {
	return flagGroup{"Columns", func(set *pflag.FlagSet) {
		set.StringVarP(&f.spec.Target, "target", "t", "", "the `column` to predict (a LIBSVM file needs none)")
		set.StringSliceVar(&f.spec.Features, "features", nil, "use only these `columns`; in any list, quote a name with a comma: '\"a, b\",c'")
		set.StringSliceVar(&f.spec.Drop, "drop", nil, "do not use these `columns`")
		set.StringSliceVar(&f.spec.Categorical, "categorical", nil, "treat these `columns` as codes, not numbers")
		addTermFlags(set, &f.spec)
		set.StringVar(&f.spec.Weights, "weights", "", "the `column` of row weights")
		set.StringVar(&f.spec.Offset, "offset", "", "a `column` to add to the score")
		set.StringVar(&f.spec.Exposure, "exposure", "", "a `column` whose log is added to a Poisson score")
		set.StringVar(&f.spec.Positive, "positive", "", "the positive `class` (default the one that sorts last)")
		choiceVar(set, (*string)(&f.spec.Missing), "missing", "impute", "what to do with a missing feature", "impute", "drop", "error")
	}}
}

func (f *modelFlags) modelGroup() flagGroup {
	return flagGroup{"Model", func(set *pflag.FlagSet) {
		f.set = set
		choiceVar(set, &f.model, "model", "auto", "the loss", "auto", "logistic", "softmax", "linear", "poisson", "huber", "svm", "mlp")
		set.Float64Var(&f.l2, "l2", 0, "the ridge penalty `λ` in (λ/2)·‖w‖² (default 1/rows; 0 gives standard errors)")
		set.Float64Var(&f.l1, "l1", 0, "the lasso penalty `λ` in λ·‖w‖₁")
		set.BoolVar(&f.spec.NoStandardize, "no-standardize", false, "penalize the coefficients in the file's own units")
		set.BoolVar(&f.spec.NoIntercept, "no-intercept", false, "fit no intercept")
		set.BoolVar(&f.balance, "balanced", false, "weigh the rows so that all classes count the same")
		set.BoolVar(&f.nonNegative, "non-negative", false, "allow no negative coefficient")
		set.StringArrayVar(&f.bounds, "bound", nil, "limit a coefficient, as `name=low:high`; either end may be empty; repeatable")
		set.Float64Var(&f.delta, "delta", 1, "the `residual` at which the Huber loss turns linear")
		set.IntSliceVar(&f.hidden, "hidden", []int{16}, "an mlp's hidden `units`, layer by layer")
		choiceVar(set, &f.activation, "activation", "tanh", "an mlp's activation", "tanh", "relu", "sigmoid")
		set.Uint64Var(&f.seed, "seed", 0, "the `number` behind splits, folds, mini-batches and an mlp's first weights")
	}}
}

func (f *modelFlags) config() (train.Config, error) {
	cfg := train.Config{Data: f.spec, L1: f.l1, BalanceClasses: f.balance, Seed: f.seed}
	cfg.Model = map[string]models.Model{
		"logistic": models.Logistic(), "softmax": models.Softmax(), "linear": models.Linear(), "poisson": models.Poisson(),
		"huber": models.Huber(f.delta), "svm": models.SVM(), "mlp": models.MLP(models.Activation(f.activation), f.hidden...),
	}[f.model]
	for _, only := range [][2]string{{"delta", "huber"}, {"hidden", "mlp"}, {"activation", "mlp"}} {
		if f.set.Changed(only[0]) && f.model != only[1] {
			return cfg, usagef("--%s needs --model %s", only[0], only[1])
		}
	}
	if f.set.Changed("l2") {
		cfg.L2 = &f.l2
	}
	if f.nonNegative {
		cfg.Bounds = []train.Bound{{Lower: 0, Upper: math.Inf(1)}}
	}
	for _, text := range f.bounds {
		bound, ok := parseBound(text)
		if !ok {
			return cfg, usagef("--bound %q is not of the form name=low:high, such as age=0: or price=-1:1", text)
		}
		cfg.Bounds = append(cfg.Bounds, bound)
	}
	return cfg, nil
}

// parseBound cuts at the last "=", since the name of a level has one too.
func parseBound(text string) (bound train.Bound, ok bool) {
	cut := strings.LastIndex(text, "=")
	low, high, ok := strings.Cut(text[cut+1:], ":")
	end := func(text string, open float64) float64 {
		if text == "" {
			return open
		}
		value, err := strconv.ParseFloat(text, 64)
		ok = ok && err == nil
		return value
	}
	bound = train.Bound{Name: text[:max(0, cut)], Lower: end(low, math.Inf(-1)), Upper: end(high, math.Inf(1))}
	return bound, ok
}
