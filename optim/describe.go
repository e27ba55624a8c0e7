package optim

// Description tells what a method can do and how it is set. Code that serves
// any method asks for it in place of looking at the method's type.
type Description struct {
	Name string // in lower case, such as "newton-cg"
	// Kind groups methods for display: "gradient", "momentum", "conjugate
	// gradient", "Newton-like", "mini-batch" or "custom".
	Kind string

	MiniBatch      bool // it draws rows at random, and an iteration is an epoch
	DenseHessian   bool // it factors an n×n matrix, unless there is an L1 penalty or a bound
	ManyIterations bool // it uses no curvature, so it may need very many cheap iterations
	// HasRate says that a learning rate governs the method: Settings.Rate if it
	// draws mini-batches, and otherwise that of a step rule along the gradient.
	HasRate bool
	// PresetSteps says that steps follow a given rate, unchecked by any search.
	PresetSteps bool
	// Adaptive says that the length of a step does not depend on the scale of f.
	Adaptive bool
	// Averages says that the iterate is a mean, not the point of the gradients.
	Averages bool
	// DefaultRate is what a Settings.Rate of zero stands for.
	DefaultRate float64

	Settings
}

// Settings holds the fields that methods have in common, as they were given:
// zero means the method's default, or that the method has no such field.
type Settings struct {
	Step      StepRule
	NoRestart bool
	Beta      *Beta // nil unless the method is CG
	Memory    int

	Rate       float64
	Momentum   float64 // Beta1 for Adam and its kin, where it may be Off
	Beta2      float64
	BatchSize  int
	Seed       uint64
	Schedule   Schedule
	LineSearch bool

	WeightDecay, Clip, EMA float64
}

// Describe describes m, which may be a value or a pointer. A nil method has
// the zero Description.
func Describe(m Method) Description {
	if isNil(m) {
		return Description{}
	}
	t := m.traits()
	d := Description{
		Name: t.name, Kind: t.kind, MiniBatch: t.stochastic, DenseHessian: t.dense,
		ManyIterations: t.slow, HasRate: t.rated, Adaptive: t.adaptive, DefaultRate: t.defaultRate,
	}
	m.edit(func(f fields) { f.exchange(&d.Settings, false) })
	_, preset := t.rule.(presetRule)
	d.PresetSteps = preset || t.stochastic && t.rated
	d.Averages = t.averages || d.EMA > 0
	return d
}

// Adjust returns a copy of m with the settings that change leaves. Those that
// the method does not have are ignored. The copy is a value even if m is a
// pointer, and nil if m is nil.
//
//	faster := optim.Adjust(m, func(s *optim.Settings) { s.Rate *= 2 })
func Adjust(m Method, change func(*Settings)) Method {
	if isNil(m) {
		return nil
	}
	return m.edit(func(f fields) {
		var s Settings
		f.exchange(&s, false)
		change(&s)
		f.exchange(&s, true)
	})
}

// fields points to those of the Settings that a method has.
type fields struct {
	step                   *StepRule
	beta                   *Beta
	noRestart, lineSearch  *bool
	memory, batchSize      *int
	rate, momentum, beta2  *float64
	weightDecay, clip, ema *float64
	seed                   *uint64
	schedule               *Schedule
}

// exchange copies the fields to s, or from s if store is set.
func (f fields) exchange(s *Settings, store bool) {
	exchange(f.step, &s.Step, store)
	exchange(f.noRestart, &s.NoRestart, store)
	exchange(f.memory, &s.Memory, store)
	exchange(f.rate, &s.Rate, store)
	exchange(f.momentum, &s.Momentum, store)
	exchange(f.beta2, &s.Beta2, store)
	exchange(f.batchSize, &s.BatchSize, store)
	exchange(f.seed, &s.Seed, store)
	exchange(f.schedule, &s.Schedule, store)
	exchange(f.lineSearch, &s.LineSearch, store)
	exchange(f.weightDecay, &s.WeightDecay, store)
	exchange(f.clip, &s.Clip, store)
	exchange(f.ema, &s.EMA, store)
	if !store {
		s.Beta = f.beta
	} else if s.Beta != nil {
		exchange(f.beta, s.Beta, true)
	}
}

func exchange[T any](field, setting *T, store bool) {
	switch {
	case field == nil:
	case store:
		*field = *setting
	default:
		*setting = *field
	}
}
