package kernel

// Dot returns Σ x[i]·y[i] over the length of x.
func Dot(x, y []float64) float64 { return active.dot(x, y[:len(x)]) }

// Sum returns Σ x[i].
func Sum(x []float64) float64 { return active.sum(x) }

// Axpy adds a·x to y.
func Axpy(y []float64, a float64, x []float64) { active.axpy(y, a, x[:len(y)]) }

// Add sets dst to x + y.
func Add(dst, x, y []float64) { active.add(dst, x[:len(dst)], y[:len(dst)]) }

// Sub sets dst to x − y.
func Sub(dst, x, y []float64) { active.sub(dst, x[:len(dst)], y[:len(dst)]) }

// Mul sets dst to x·y.
func Mul(dst, x, y []float64) { active.mul(dst, x[:len(dst)], y[:len(dst)]) }

// Div sets dst to x/y.
func Div(dst, x, y []float64) { active.div(dst, x[:len(dst)], y[:len(dst)]) }

// Max sets dst to the larger of x and y, or to NaN if either is NaN. The
// larger of +0 and −0 may be either.
func Max(dst, x, y []float64) { active.max(dst, x[:len(dst)], y[:len(dst)]) }

// MulAdd sets dst to x·y + z.
func MulAdd(dst, x, y, z []float64) { active.mulAdd(dst, x[:len(dst)], y[:len(dst)], z[:len(dst)]) }

// Affine sets dst to a·x + b.
func Affine(dst, x []float64, a, b float64) { active.affine(dst, x[:len(dst)], a, b) }

// Abs sets dst to |x|.
func Abs(dst, x []float64) { active.abs(dst, x[:len(dst)]) }

// Greater sets dst to 1 where x > y and to 0 elsewhere.
func Greater(dst, x, y []float64) { active.greater(dst, x[:len(dst)], y[:len(dst)]) }

// GreaterEqual sets dst to 1 where x ≥ y and to 0 elsewhere.
func GreaterEqual(dst, x, y []float64) { active.greaterEqual(dst, x[:len(dst)], y[:len(dst)]) }

// Sqrt sets dst to √x.
func Sqrt(dst, x []float64) { active.sqrt(dst, x[:len(dst)]) }

// Exp sets dst to eˣ.
func Exp(dst, x []float64) { active.exp(dst, x[:len(dst)]) }

// Log sets dst to the natural logarithm of x.
func Log(dst, x []float64) { active.log(dst, x[:len(dst)]) }

// Log1p sets dst to log(1 + x), accurately for small x.
func Log1p(dst, x []float64) { active.log1p(dst, x[:len(dst)]) }

// Tanh sets dst to the hyperbolic tangent of x.
func Tanh(dst, x []float64) { active.tanh(dst, x[:len(dst)]) }

// Softplus sets f to log(1 + eˣ), d1 to its derivative σ(x) and d2 to its
// second derivative σ(x)·(1 − σ(x)). All keep their relative accuracy in both
// tails.
func Softplus(f, d1, d2, x []float64) {
	for from := 0; from < len(f); from += softplusChunk {
		to := min(from+softplusChunk, len(f))
		active.softplus(f[from:to], d1[from:to], d2[from:to], x[from:to])
	}
}

// softplusChunk is the most that the assembly has stack space for.
const softplusChunk = 256
