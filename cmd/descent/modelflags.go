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
	model, form, errors  string
	settings             map[string]*float64 // by flag, those of the families that take one
	activation           string
	hidden               []int
	network              train.NetworkSettings
	l1, l2               float64
	group, time          string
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
		set.StringVar(&f.spec.Counts, "counts", "", "a `column` that says how many rows each row stands for")
		set.StringVar(&f.spec.Offset, "offset", "", "a `column` to add to the score")
		set.StringVar(&f.spec.Exposure, "exposure", "", "a `column` whose log is added to the score of a model with a log link")
		set.StringVar(&f.spec.Positive, "positive", "", "the positive `class` (default the one that sorts last)")
		set.StringSliceVar(&f.spec.Order, "order", nil, "the `classes` of an ordinal target, from lowest to highest")
		choiceVar(set, (*string)(&f.spec.Missing), "missing", "impute", "what to do with a missing feature", "impute", "drop", "error")
	}}
}

func (f *modelFlags) modelGroup() flagGroup {
	return flagGroup{"Model", func(set *pflag.FlagSet) {
		f.set = set
		choiceVar(set, &f.model, "model", models.Model{}.Name(), "the loss, which should suit the target", modelNames()...)
		choiceVar(set, &f.form, "form", string(train.Linear), "the shape of the model", formNames...)
		set.Float64Var(&f.l2, "l2", 0, "the ridge penalty `λ` in (λ/2)·‖w‖² (default 1/rows; 0 gives standard errors)")
		set.Float64Var(&f.l1, "l1", 0, "the lasso penalty `λ` in λ·‖w‖₁")
		set.BoolVar(&f.spec.NoStandardize, "no-standardize", false, "penalize the coefficients in the file's own units")
		set.BoolVar(&f.spec.NoIntercept, "no-intercept", false, "fit no intercept")
		set.BoolVar(&f.balance, "balanced", false, "weigh the rows so that all classes count the same")
		set.BoolVar(&f.nonNegative, "non-negative", false, "allow no negative coefficient")
		set.StringArrayVar(&f.bounds, "bound", nil, "limit a coefficient, as `name=low:high`; either end may be empty; repeatable")
		f.settings = map[string]*float64{}
		for _, b := range models.Builtins() {
			if b.Setting != "" {
				f.settings[b.Setting] = set.Float64(b.Setting, b.Default, "for --model "+b.Name+": "+b.About)
			}
		}
		set.IntSliceVar(&f.hidden, "hidden", nil, "a network's hidden `units`, layer by layer (default by the data; for an mlp 16)")
		choiceVar(set, &f.activation, "activation", "", "a network's activation (default relu; for an mlp tanh)", "tanh", "relu", "sigmoid")
		set.Float64Var(&f.network.Dropout, "dropout", 0, "for --form network: the `share` of units left out in each step")
		set.IntVar(&f.network.Members, "members", 0, "for --form network: how many `networks` are averaged (default by the data)")
		set.Uint64Var(&f.seed, "seed", 0, "the `number` behind splits, folds, mini-batches and a network's first weights")
	}}
}

// errorsGroup is for the commands that print standard errors.
func (f *modelFlags) errorsGroup() flagGroup {
	return flagGroup{"Standard errors (either flag makes 0 the default of --l2)", func(set *pflag.FlagSet) {
		choiceVar(set, &f.errors, "errors", "", "their kind (default classic)", string(train.ClassicErrors), string(train.RobustErrors))
		set.StringVar(&f.spec.Cluster, "cluster", "", "robust errors for rows that depend on each other within the groups of this `column`")
	}}
}

// splitFlags are for the commands that hold rows out.
func (f *modelFlags) splitFlags(set *pflag.FlagSet) {
	set.StringVar(&f.group, "group", "", "hold out together the rows that share a value of this `column`")
	set.StringVar(&f.time, "time", "", "hold out only rows that are later, by this `column`, than those fitted")
}

var formNames = []string{string(train.Linear), string(train.Additive), string(train.Network), string(train.Best)}

func (f *modelFlags) isNetwork() bool { return train.Form(f.form) == train.Network }

func modelNames() (names []string) {
	for _, b := range models.Builtins() {
		names = append(names, b.Name)
	}
	return names
}

// chosenModel refuses the settings of any other model.
func (f *modelFlags) chosenModel() (models.Model, error) {
	settings := map[string]float64{}
	for flag, value := range f.settings {
		settings[flag] = *value
	}
	model, _ := models.Lookup(f.model, settings)
	for _, b := range models.Builtins() {
		if _, own := model.Family().Settings[b.Setting]; b.Setting != "" && f.set.Changed(b.Setting) && !own {
			return model, usagef("--%s needs --model %s", b.Setting, b.Name)
		}
	}
	if model.Hidden() != nil {
		return models.MLP(models.Activation(f.activation), f.hidden...), nil
	}
	for _, flag := range []string{"hidden", "activation"} {
		if f.set.Changed(flag) && !f.isNetwork() {
			return model, usagef("--%s needs --model mlp or --form network", flag)
		}
	}
	return model, nil
}

func (f *modelFlags) config() (cfg train.Config, err error) {
	cfg = train.Config{
		Data: f.spec, Form: train.Form(f.form), L1: f.l1, BalanceClasses: f.balance, Errors: train.Errors(f.errors), Seed: f.seed,
		Validation: train.Validation{Group: f.group, Time: f.time},
	}
	if cfg.Model, err = f.chosenModel(); err != nil {
		return cfg, err
	}
	if f.isNetwork() {
		cfg.Network = f.network
		cfg.Network.Hidden, cfg.Network.Activation = f.hidden, models.Activation(f.activation)
	} else if f.set.Changed("dropout") || f.set.Changed("members") {
		return cfg, usagef("--dropout and --members need --form network")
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
