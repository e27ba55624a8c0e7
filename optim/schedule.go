package optim

import (
	"cmp"
	"math"
)

// ScheduleKind is the shape of a [Schedule].
type ScheduleKind int

// The shapes, as the factor on the rate after t epochs, not counting warm-up.
// t grows with every mini-batch.
const (
	Constant    ScheduleKind = iota // 1
	StepDecay                       // Factor^⌊t/Epochs⌋; by default 0.5 and 10
	Exponential                     // Factor^(t/Epochs); by default 0.95 and 1
	InverseTime                     // 1/(1 + t/Epochs); by default 1
	InverseSqrt                     // 1/√(1 + t/Epochs); by default 1
	Cosine                          // (1 + cos(πt/Epochs))/2, then 0; by default to MaxIter, or 100
	Plateau                         // times Factor whenever Epochs pass without f falling by 0.01%; by default 0.5 and 3
)

var scheduleNames = []string{"constant", "step", "exponential", "inverse-time", "inverse-sqrt", "cosine", "plateau"}

// String returns the shape in lower case, such as "inverse-time".
func (k ScheduleKind) String() string { return enumName(scheduleNames, "ScheduleKind", int(k)) }

// Schedule varies the rate of [SGD] or [Adam]. The zero value keeps it constant.
type Schedule struct {
	Kind   ScheduleKind
	Factor float64 // see ScheduleKind
	Epochs int     // see ScheduleKind
	Warmup int     // epochs over which the rate first rises linearly from zero
}

func (s Schedule) validate() error {
	if s.Kind < Constant || s.Kind > Plateau {
		return invalid("unknown schedule %v", s.Kind)
	}
	return firstError(validateFactor(s.Factor), positive("the schedule's length", s.Epochs), positive("the warm-up", s.Warmup))
}

// scheduler is a Schedule during one run, with its defaults filled in.
type scheduler struct {
	Schedule
	level  float64 // what Plateau has cut the rate to
	best   float64
	waited int
}

func newScheduler(s Schedule, maxIter int) scheduler {
	factor, epochs := 0.5, 1
	switch s.Kind {
	case StepDecay:
		epochs = 10
	case Exponential:
		factor = 0.95
	case Cosine:
		epochs = max(cmp.Or(max(maxIter, 0), defaultEpochs)-s.Warmup, 1)
	case Plateau:
		epochs = 3
	}
	s.Factor, s.Epochs = cmp.Or(s.Factor, factor), cmp.Or(s.Epochs, epochs)
	return scheduler{Schedule: s, level: 1, best: math.Inf(1)}
}

// factor is for the update that takes the run from start to end, in epochs.
func (s *scheduler) factor(start, end float64) float64 {
	warmup := float64(s.Warmup)
	if start < warmup {
		return end / warmup
	}
	t := (start - warmup) / float64(s.Epochs)
	switch s.Kind {
	case StepDecay:
		return math.Pow(s.Factor, math.Floor(t))
	case Exponential:
		return math.Pow(s.Factor, t)
	case InverseTime:
		return 1 / (1 + t)
	case InverseSqrt:
		return 1 / math.Sqrt(1+t)
	case Cosine:
		return (1 + math.Cos(math.Pi*min(t, 1))) / 2
	}
	return s.level
}

// record notes the value after the given number of epochs.
func (s *scheduler) record(epochs int, f float64) {
	if s.Kind != Plateau || epochs <= s.Warmup {
		return
	}
	if f+1e-4*math.Abs(f) < s.best {
		s.best, s.waited = f, 0
	} else if s.waited++; s.waited >= s.Epochs {
		s.level, s.waited = s.level*s.Factor, 0
	}
}
