package optim

// Function is a differentiable function of a vector.
//
// All slices passed to a Function, and to the optional interfaces below, are
// borrowed for the call. Only the destination may be written.
type Function interface {
	// Eval returns f(x) and, unless grad is nil, writes the gradient there.
	// Outside its domain f should return NaN or +Inf, which shortens the step.
	// An error ends the run.
	Eval(grad, x []float64) (float64, error)
}

// Func adapts a plain function to [Function]. grad may be nil.
type Func func(grad, x []float64) float64

// Eval calls f.
func (f Func) Eval(grad, x []float64) (float64, error) { return f(grad, x), nil }

// HessVecer is a Function that can multiply its Hessian at x by a vector.
type HessVecer interface {
	HessVec(dst, x, v []float64) error
}

// Hessianer is a Function that can write its Hessian at x, or an approximation
// of it, as an n×n row-major matrix with both triangles filled.
type Hessianer interface {
	Hessian(dst, x []float64) error
}

// Liner is a Function that is cheap to evaluate along a line. SetLine is
// assumed to cost as much as an Eval, and EvalLine much less. EvalLine returns
// f(x + alpha·d) and its derivative in alpha, which may differ from Eval's at
// rounding level. Other methods may be called between the two.
type Liner interface {
	SetLine(x, d []float64) error
	EvalLine(alpha float64) (f, slope float64, err error)
}

// Batcher is a Function that sums over rows of data. EvalBatch returns an
// unbiased estimate of f(x) from the given rows and, unless grad is nil, writes
// the estimate's gradient there.
type Batcher interface {
	NumRows() int
	EvalBatch(grad, x []float64, rows []int) (float64, error)
}

// Dealer is a Function that draws its own mini-batches, as one must whose rows are
// on disk or in several processes. A mini-batch method prefers it to a [Batcher].
type Dealer interface {
	NumRows() int
	// Deal draws a batch, one of so many that share out the rows in an epoch. It is
	// called with batch 0, 1, and so on. The draw may depend only on the arguments.
	Deal(seed uint64, epoch, batch, batches int) error
	// EvalDealt is Batcher's EvalBatch for the batch that was dealt last.
	EvalDealt(grad, x []float64) (float64, error)
}

// Capability is a set of optional interfaces.
type Capability uint

// The optional interfaces of a Function.
const (
	CanHessVec Capability = 1 << iota // HessVecer
	CanHessian                        // Hessianer
	CanLine                           // Liner
	CanBatch                          // Batcher
	CanDeal                           // Dealer
)

// Capable is a Function whose powers are known only at run time. Each of its
// optional interfaces is used only if Can reports true for it.
type Capable interface {
	Can(Capability) bool
}

// Preconditioner approximates the inverse Hessian by a positive definite
// matrix. Precondition writes about H(x)⁻¹r to dst. x is the current iterate;
// the approximation may change when x does, and only then.
type Preconditioner interface {
	Precondition(dst, r, x []float64) error
}

// optional returns f as the interface T, or nil if f does not offer it.
func optional[T any](f Function, c Capability) T {
	var none T
	if capable, ok := f.(Capable); ok && !capable.Can(c) {
		return none
	}
	if t, ok := f.(T); ok {
		return t
	}
	return none
}
