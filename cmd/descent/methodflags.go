package main

import (
	"cmp"
	"slices"

	"github.com/spf13/pflag"

	"github.com/descent/descent/internal/network"
	"github.com/descent/descent/optim"
)

// methodFlags choose the optimizer and its step rule.
type methodFlags struct {
	optimizer, step, beta, schedule           string
	rate, armijoC, armijoBeta, decayFactor    float64
	weightDecay, clip, ema                    float64
	momentum, scheduleFactor                  float64
	decayEvery, memory, batch, period, warmup int
	network                                   bool // the method is for the form network, which has its own defaults
	noRestart                                 bool

	set  *pflag.FlagSet
	used []string // the flags that the chosen method has read
}

var schedules = []optim.ScheduleKind{optim.Constant, optim.StepDecay, optim.Exponential, optim.InverseTime,
	optim.InverseSqrt, optim.Cosine, optim.Plateau, optim.Linear, optim.OneCycle, optim.WarmupStableDecay}

// methodNames lists the choices of --optimizer, and methods gives each one's method.
var methodNames, methods = nameMethods(optim.GD{}, optim.Nesterov{}, optim.CG{}, optim.Newton{}, optim.NewtonCG{}, optim.LBFGS{},
	optim.TrustRegion{}, optim.SGD{}, optim.Adam{}, optim.AdamW{}, optim.ScheduleFree{}, optim.Prodigy{}, optim.Muon{})

func nameMethods(all ...optim.Method) ([]string, map[string]optim.Method) {
	names, byName := []string{"auto"}, map[string]optim.Method{}
	for _, method := range all {
		name := optim.Describe(method).Name
		names, byName[name] = append(names, name), method
	}
	return names, byName
}

func scheduleNames() (names []string) {
	for _, kind := range schedules {
		names = append(names, kind.String())
	}
	return names
}

func (f *methodFlags) group() flagGroup {
	return flagGroup{"Optimizer", func(set *pflag.FlagSet) {
		f.set = set
		choiceVar(set, &f.optimizer, "optimizer", "auto", "the method (with --step or --lr, auto means gd; for --form network, muon)", methodNames...)
		choiceVar(set, &f.step, "step", "", "the step rule (default the method's own)", "auto", "fixed", "decay", "exact",
			"armijo", "armijo-v1", "armijo-v2", "armijo-v3", "armijo-v4", "wolfe", "bb1", "bb2")
		set.Float64Var(&f.rate, "lr", 0, "the learning `rate`, or armijo's first trial; --step fixed alone takes 1/L")
		choiceVar(set, &f.beta, "cg-beta", "pr", "the formula of cg", "fr", "pr", "hs")
		set.Float64Var(&f.armijoC, "armijo-c", 1e-4, "the `share` of the slope that a line search demands")
		set.Float64Var(&f.armijoBeta, "armijo-beta", 0.5, "the `factor` by which armijo shrinks a step")
		set.Float64Var(&f.decayFactor, "decay-factor", 0.99, "the `factor` by which decay shrinks the rate")
		set.IntVar(&f.decayEvery, "decay-every", 250, "`iterations` between such decays")
		set.BoolVar(&f.noRestart, "no-restart", false, "never restart nesterov's momentum")
		set.IntVar(&f.memory, "lbfgs-memory", 10, "`pairs` that lbfgs keeps")
		set.IntVar(&f.batch, "batch-size", 32, "`rows` in a mini-batch")
		set.Float64Var(&f.momentum, "momentum", 0, "the `factor` of a mini-batch method's momentum, such as adam's β₁")
		choiceVar(set, &f.schedule, "schedule", "constant", "how the rate of a mini-batch method varies", scheduleNames()...)
		set.Float64Var(&f.scheduleFactor, "schedule-factor", 0, "the schedule's `factor`")
		set.IntVar(&f.period, "schedule-epochs", 0, "the schedule's period, in `epochs`")
		set.IntVar(&f.warmup, "warmup", 0, "`epochs` over which the rate first rises")
		set.Float64Var(&f.weightDecay, "weight-decay", 0, "the `share` of each weight that an update removes, per unit of rate")
		set.Float64Var(&f.clip, "clip", 0, "scale down any mini-batch gradient beyond this `length`")
		set.Float64Var(&f.ema, "ema", 0, "return a moving average of the weights, which keeps this `share` at each update")
	}}
}

func (f *methodFlags) use(flags ...string) { f.used = append(f.used, flags...) }

// unused lists the flags that were given and that the method ignores.
func (f *methodFlags) unused() (names []string) {
	f.set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !slices.Contains(f.used, flag.Name) {
			names = append(names, flag.Name)
		}
	})
	return names
}

// names returns the optimizer and the step rule, with what one implies of the other.
func (f *methodFlags) names() (optimizer, step string) {
	optimizer, step = f.optimizer, f.step
	if f.network && optimizer == "auto" {
		optimizer = optim.Describe(network.DefaultMethod).Name
	}
	if step == "" && f.rate != 0 && optimizer != "trust-region" {
		step = "fixed"
	}
	if optimizer == "auto" && step != "" && step != "auto" {
		optimizer = "gd"
	}
	return optimizer, step
}

// method returns nil for the automatic choice.
func (f *methodFlags) method(seed uint64) (optim.Method, error) {
	f.use("optimizer", "step")
	if f.set.Changed("lr") && !(f.rate > 0) {
		return nil, usagef("--lr must be a positive number")
	}
	if f.network && f.optimizer == "auto" && len(f.unused()) == 0 {
		return nil, nil
	}
	optimizer, step := f.names()
	switch optimizer {
	case "gd":
		return optim.GD{Step: f.rule(step, optim.InverseL{})}, nil
	case "nesterov":
		f.use("no-restart")
		return optim.Nesterov{Step: f.rule(step, optim.InverseL{}), NoRestart: f.noRestart}, nil
	case "cg":
		f.use("cg-beta")
		beta := map[string]optim.Beta{"fr": optim.FletcherReeves, "pr": optim.PolakRibiere, "hs": optim.HestenesStiefel}[f.beta]
		return optim.CG{Step: f.rule(step, optim.InverseL{}), Beta: beta}, nil
	case "newton":
		return optim.Newton{Step: f.rule(step, optim.Fixed{})}, nil
	case "newton-cg":
		return optim.NewtonCG{Step: f.rule(step, optim.Fixed{})}, nil
	case "lbfgs":
		f.use("lbfgs-memory")
		return optim.LBFGS{Step: f.rule(step, optim.Fixed{}), Memory: f.memory}, nil
	case "trust-region":
		if step != "" && step != "auto" {
			return nil, usagef("trust-region sets its steps by a radius and takes no --step")
		}
		return optim.TrustRegion{}, nil
	}
	if optim.Describe(methods[optimizer]).MiniBatch {
		return f.stochastic(optimizer, cmp.Or(step, "fixed"), seed)
	}
	return nil, nil
}

// rule returns nil for the method's own. natural is a fixed step without --lr.
func (f *methodFlags) rule(step string, natural optim.StepRule) optim.StepRule {
	switch step {
	case "":
		return nil
	case "exact":
		return optim.Exact{}
	case "fixed":
		if f.use("lr"); f.rate == 0 {
			return natural
		}
		return optim.Fixed{Rate: f.rate}
	case "decay":
		f.use("lr", "decay-factor", "decay-every")
		return optim.Decay{Rate: f.rate, Factor: f.decayFactor, Every: f.decayEvery}
	case "armijo":
		f.use("lr", "armijo-beta")
	}
	f.use("armijo-c")
	c := f.armijoC
	return map[string]optim.StepRule{
		"auto": optim.Auto{C: c}, "armijo": optim.Armijo{Initial: f.rate, Shrink: f.armijoBeta, C: c},
		"armijo-v1": optim.ArmijoV1{C: c}, "armijo-v2": optim.ArmijoV2{C: c},
		"armijo-v3": optim.ArmijoV3{C: c}, "armijo-v4": optim.ArmijoV4{C: c},
		"wolfe": optim.Wolfe{C1: c}, "bb1": optim.BB{C: c}, "bb2": optim.BB{Short: true, C: c},
	}[step]
}

func (f *methodFlags) stochastic(optimizer, step string, seed uint64) (optim.Method, error) {
	// orOff tells a zero that was given from one that stands for the default.
	orOff := func(flag string, value float64) float64 {
		if f.set.Changed(flag) && value == 0 {
			return optim.Off
		}
		return value
	}
	if min(f.momentum, f.weightDecay, f.ema) < 0 {
		return nil, usagef("--momentum, --weight-decay and --ema cannot be negative")
	}
	want := optim.Settings{
		Rate: f.rate, Momentum: f.momentum, BatchSize: f.batch, Seed: seed, LineSearch: step == "armijo",
		WeightDecay: orOff("weight-decay", f.weightDecay), Clip: f.clip, EMA: orOff("ema", f.ema),
		Schedule: optim.Schedule{Kind: schedules[slices.Index(scheduleNames(), f.schedule)],
			Factor: f.scheduleFactor, Epochs: f.period, Warmup: f.warmup},
	}
	if f.network || optim.Describe(methods[optimizer]).Adaptive {
		want.Momentum = orOff("momentum", f.momentum)
	}
	if f.network && !f.set.Changed("batch-size") {
		want.BatchSize = 0
	}
	if f.network && f.set.Changed("schedule") && want.Schedule.Kind == optim.Constant {
		want.Schedule.Factor = 1
	}
	method := optim.Adjust(methods[optimizer], func(s *optim.Settings) { *s = want })
	got := optim.Describe(method)
	if step != "fixed" && step != "auto" && !got.LineSearch {
		return nil, usagef("%s takes no --step %s: vary its rate with --schedule, or let sgd search with --step armijo", optimizer, step)
	}
	f.use("lr", "batch-size", "momentum", "schedule", "schedule-factor", "schedule-epochs", "warmup", "clip")
	if got.WeightDecay == want.WeightDecay {
		f.use("weight-decay")
	}
	if got.EMA == want.EMA {
		f.use("ema")
	}
	return method, nil
}

// describe names a method that the user chose.
func (f *methodFlags) describe() string {
	optimizer, step := f.names()
	if f.network {
		return optimizer
	}
	if optimizer == "cg" {
		optimizer += " (" + f.beta + ")"
	}
	if step == "" {
		return optimizer
	}
	return optimizer + " with the step rule " + step
}
