package optim

import (
	"fmt"
	"slices"
	"time"
)

// Status says why a run ended.
type Status int

// The statuses. Only Converged vouches for the result.
const (
	Running         Status = iota // a Stepper can go on
	Converged                     // a convergence test held; Result.Test names it
	IterationLimit                // MaxIter was reached
	EvaluationLimit               // MaxEvals was reached
	TimeLimit                     // MaxTime was reached
	PrecisionLimit                // rounding error hides any further progress
	Stalled                       // f does not fall where the gradient says it should
	Diverged                      // the iterates blew up, or f has no lower bound
	Stopped                       // the Observer returned ErrStop
	Canceled                      // the context ended
	Failed                        // the function or a callback returned an error
)

var statusNames = []string{
	"running", "converged", "iteration-limit", "evaluation-limit", "time-limit",
	"precision-limit", "stalled", "diverged", "stopped", "canceled", "failed",
}

// String returns the status in lower case, such as "iteration-limit".
func (s Status) String() string { return enumName(statusNames, "Status", int(s)) }

// MarshalText returns the text of String.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText accepts the text of String.
func (s *Status) UnmarshalText(text []byte) error {
	i := slices.Index(statusNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown status %q", text)
	}
	*s = Status(i)
	return nil
}

func enumName(names []string, kind string, i int) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, i)
	}
	return names[i]
}

// Test names a convergence test.
type Test string

// The convergence tests.
const (
	GradientTest  Test = "gradient"  // GradTol or the default test
	StepTest      Test = "step"      // StepTol
	FuncTest      Test = "decrease"  // FuncTol
	DecrementTest Test = "decrement" // DecrementTol
	CallerTest    Test = "caller"    // Options.Converged
)

// Counts is the work that a run has done.
type Counts struct {
	Evaluations int // calls of Eval
	Gradients   int // those of them that asked for the gradient
	HessVecs    int // calls of HessVec
	Hessians    int // calls of Hessian
	Lines       int // calls of SetLine
	LineTrials  int // calls of EvalLine
	Batches     int // calls of EvalBatch or EvalDealt
	BatchRows   int // rows in those calls
	Backtracks  int // trial steps that were not taken
}

// Iteration describes an iterate. X and Grad are borrowed: do not change them,
// and copy them to keep them.
type Iteration struct {
	Iter        int // 0 at the start
	X           []float64
	Grad        []float64 // of the function alone, without the L1 term
	F           float64   // with the L1 term
	GradNorm    float64   // with L1 or bounds, of the least subgradient
	Step        float64   // α; the radius for TrustRegion, the rate for a mini-batch method
	Backtracks  int       // in this iteration
	Evaluations int       // since the start
	Total       Counts    // all work since the start
	Elapsed     time.Duration

	ledger *ledger
}

// Result is the outcome of a run.
type Result struct {
	// X is the last iterate of a run that converged, and otherwise the best
	// iterate. With Options.Average it is the mean, unless the run diverged,
	// failed or was canceled, or ended before AverageFrom.
	X        []float64
	F        float64   // at X, with the L1 term; NaN if the start was never evaluated
	Grad     []float64 // at X, without the L1 term
	GradNorm float64   // as in Iteration

	Status  Status
	Test    Test   // the test that held, if Status is Converged
	Message string // the reason for Status, with its numbers

	Iterations int
	Counts
	Elapsed time.Duration
}

// verdict is the end of a run. It travels as an error so that a limit met deep
// inside a search unwinds like any failure.
type verdict struct {
	status  Status
	test    Test
	message string
}

func (v *verdict) Error() string { return v.message }

func ended(status Status, format string, args ...any) error {
	return &verdict{status: status, message: fmt.Sprintf(format, args...)}
}

func converged(test Test, format string, args ...any) error {
	return &verdict{status: Converged, test: test, message: fmt.Sprintf(format, args...)}
}
