package optim

import "reflect"

// Method is a minimization method: [GD], [Nesterov], [CG], [Newton],
// [NewtonCG], [TrustRegion], [LBFGS], or [Custom] for a direction of your own;
// or one of the mini-batch methods [SGD], [Adam], [AdamW], [ScheduleFree],
// [Prodigy] and [Muon]. A Method holds settings only, so one value may serve
// many runs at once. A pointer to one serves as well.
type Method interface {
	traits() traits
	validate() error
	// edit returns a copy of the method, whose fields change may read and set.
	edit(change func(fields)) Method
	start(r *run) iterator
}

// traits is what the loop and the step rules need to know about a method.
type traits struct {
	name       string
	rule       StepRule // nil for a method without one
	scaled     bool     // the direction comes with a length, so α = 1 is natural
	steepest   bool     // the direction is −g at the last iterate
	proximal   bool     // takes an L1 penalty and bounds
	decrement  bool     // knows the Newton decrement
	dense      bool     // needs n×n matrices, unless it is proximal
	stochastic bool     // an iteration is an epoch
	patience   int      // iterations that may pass without visible progress
	curvature  float64  // its preference for the c₂ of Wolfe, if any

	// onSamples makes the directions for mini-batches that the caller binds.
	onSamples func(*run) director

	// These are explained in Description.
	kind                            string
	slow, rated, adaptive, averages bool
	defaultRate                     float64
}

// The kinds that several methods share.
const (
	newtonLike = "Newton-like"
	miniBatch  = "mini-batch"
)

// iterator is the state of a method during one run.
type iterator interface {
	// search evaluates the next iterate in run.next.
	search() error
	// moved follows a search, with the new iterate in run.cur and the old one
	// in run.next. Only here are the two sure to belong to the same function.
	moved()
}

func validatePairing(t traits, nonsmooth bool) error {
	if t.rule == nil {
		return nil
	}
	if isNil(t.rule) {
		return invalid("the step rule is a nil pointer")
	}
	if rule, ok := t.rule.(builtinRule); ok {
		return rule.validate(t, nonsmooth)
	}
	return nil
}

func ruleOr(rule, fallback StepRule) StepRule {
	if rule == nil {
		return fallback
	}
	return rule
}

// isNil also sees a nil pointer or function inside an interface.
func isNil(v any) bool {
	r := reflect.ValueOf(v)
	return v == nil || (r.Kind() == reflect.Pointer || r.Kind() == reflect.Func) && r.IsNil()
}
