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
	Linear                          // 1 − t/Epochs, then 0; by default as long as Cosine
	// OneCycle rises from 1/25 to 1 over the share Factor of Epochs, by default
	// 0.3, and falls to 1/250,000 over the rest, both times along a cosine (Smith).
	OneCycle
	// WarmupStableDecay is 1, and then falls linearly to 0 over the share Factor
	// of Epochs, by default 0.2. Its warm-up is by default 5% of the run.
	WarmupStableDecay
)

var scheduleNames = []string{"constant", "step", "exponential", "inverse-time", "inverse-sqrt", "cosine", "plateau",
	"linear", "one-cycle", "wsd"}

// String returns the shape in lower case, such as "inverse-time".
func (k ScheduleKind) String() string { return enumName(scheduleNames, "ScheduleKind", int(k)) }

// Schedule varies the rate of a mini-batch method. The zero value keeps
// it constant.
type Schedule struct {
	Kind   ScheduleKind
	Factor float64 // see ScheduleKind
	Epochs int     // see ScheduleKind
	Warmup int     // epochs over which the rate first rises linearly from zero
	// WarmupShare, in place of Warmup, gives the warm-up as a share of the run.
	WarmupShare float64
	// StepsPerEpoch is for a loop that binds the mini-batches itself. It says how
	// many steps make an epoch; by default each does.
	StepsPerEpoch int
}

func (s Schedule) validate() error {
	if s.Kind < Constant || s.Kind > WarmupStableDecay {
		return invalid("unknown schedule %v", s.Kind)
	}
	if s.Warmup != 0 && s.WarmupShare != 0 {
		return invalid("the schedule has both a Warmup and a WarmupShare")
	}
	return firstError(validateFactor(s.Factor), positive("the schedule's length", s.Epochs), positive("the warm-up", s.Warmup),
		fraction("the warm-up's share", s.WarmupShare), positive("the number of steps in an epoch", s.StepsPerEpoch))
}

// scheduler is a Schedule during one run, with its defaults filled in.
type scheduler struct {
	kind           ScheduleKind
	factor         float64
	warmup, length float64 // in epochs
	perEpoch       int     // iterations

	level, best float64 // what Plateau has cut the rate to, and the least loss
	sum         float64 // of this epoch's losses
	waited      int
}

func newScheduler(s Schedule, maxIter, perEpoch int) scheduler {
	perEpoch = max(perEpoch, 1)
	run := float64(cmp.Or(s.Epochs, defaultEpochs))
	if maxIter > 0 {
		run = float64(maxIter) / float64(perEpoch)
	}
	if s.Kind == WarmupStableDecay {
		s.WarmupShare = cmp.Or(s.WarmupShare, 0.05)
	}
	warmup := cmp.Or(float64(s.Warmup), s.WarmupShare*run)
	factor, length := 0.5, run-warmup
	switch s.Kind {
	case StepDecay:
		length = 10
	case Exponential:
		factor, length = 0.95, 1
	case InverseTime, InverseSqrt:
		length = 1
	case Plateau:
		length = 3
	case OneCycle:
		factor = 0.3
	case WarmupStableDecay:
		factor = 0.2
	}
	if length <= 0 {
		length = 1
	}
	return scheduler{kind: s.Kind, factor: cmp.Or(s.Factor, factor), warmup: warmup, length: cmp.Or(float64(s.Epochs), length),
		perEpoch: perEpoch, level: 1, best: math.Inf(1)}
}

func (s *scheduler) register(l *ledger) { l.keep(&s.level, &s.best, &s.sum, &s.waited) }

// factorAt is for the update with the given number, of which perEpoch make an epoch.
func (s *scheduler) factorAt(step, perEpoch int) float64 {
	epoch, k, n := float64(step/perEpoch), float64(step%perEpoch), float64(perEpoch)
	start, end := epoch+k/n, epoch+(k+1)/n
	if start < s.warmup {
		return min(end/s.warmup, 1)
	}
	t := (start - s.warmup) / s.length
	switch s.kind {
	case StepDecay:
		return math.Pow(s.factor, math.Floor(t))
	case Exponential:
		return math.Pow(s.factor, t)
	case InverseTime:
		return 1 / (1 + t)
	case InverseSqrt:
		return 1 / math.Sqrt(1+t)
	case Cosine:
		return cosineBetween(1, 0, t)
	case Linear:
		return max(1-t, 0)
	case OneCycle:
		if t <= s.factor {
			return cosineBetween(1.0/25, 1, t/s.factor)
		}
		return cosineBetween(1, 1.0/25e4, (t-s.factor)/(1-s.factor))
	case WarmupStableDecay:
		return clamp((1-t)/s.factor, 0, 1)
	}
	return s.level
}

func cosineBetween(from, to, t float64) float64 {
	return to + (from-to)*(1+math.Cos(math.Pi*min(t, 1)))/2
}

// recordStep notes the loss after the given number of iterations.
func (s *scheduler) recordStep(steps int, loss float64) {
	if s.kind != Plateau {
		return
	}
	if s.sum += loss; steps%s.perEpoch != 0 {
		return
	}
	f := s.sum / float64(s.perEpoch)
	if s.sum = 0; float64(steps/s.perEpoch) <= s.warmup {
		return
	}
	if f+1e-4*math.Abs(f) < s.best {
		s.best, s.waited = f, 0
	} else if s.waited++; float64(s.waited) >= s.length {
		s.level, s.waited = s.level*s.factor, 0
	}
}
