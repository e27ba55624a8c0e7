package kernel

// Dot returns Σ x[i]·y[i] over the length of x.
func Dot[T Float](x, y []T) T { return loopsOf[T]().dot(x, y[:len(x)]) }

// Sum returns Σ x[i].
func Sum[T Float](x []T) T { return loopsOf[T]().sum(x) }

// Axpy adds a·x to y.
func Axpy[T Float](y []T, a T, x []T) { loopsOf[T]().axpy(y, a, x[:len(y)]) }

// Axpby sets y to a·x + b·y.
func Axpby[T Float](y []T, a T, x []T, b T) { loopsOf[T]().axpby(y, a, x[:len(y)], b) }

// Add sets dst to x + y.
func Add[T Float](dst, x, y []T) { loopsOf[T]().add(dst, x[:len(dst)], y[:len(dst)]) }

// Sub sets dst to x − y.
func Sub[T Float](dst, x, y []T) { loopsOf[T]().sub(dst, x[:len(dst)], y[:len(dst)]) }

// Mul sets dst to x·y.
func Mul[T Float](dst, x, y []T) { loopsOf[T]().mul(dst, x[:len(dst)], y[:len(dst)]) }

// Div sets dst to x/y.
func Div[T Float](dst, x, y []T) { loopsOf[T]().div(dst, x[:len(dst)], y[:len(dst)]) }

// Max sets dst to the larger of x and y, or to NaN if either is NaN. The
// larger of +0 and −0 may be either.
func Max[T Float](dst, x, y []T) { loopsOf[T]().max(dst, x[:len(dst)], y[:len(dst)]) }

// MulAdd sets dst to x·y + z.
func MulAdd[T Float](dst, x, y, z []T) {
	loopsOf[T]().mulAdd(dst, x[:len(dst)], y[:len(dst)], z[:len(dst)])
}

// Affine sets dst to a·x + b.
func Affine[T Float](dst, x []T, a, b T) { loopsOf[T]().affine(dst, x[:len(dst)], a, b) }

// Abs sets dst to |x|.
func Abs[T Float](dst, x []T) { loopsOf[T]().abs(dst, x[:len(dst)]) }

// Greater sets dst to 1 where x > y and to 0 elsewhere.
func Greater[T Float](dst, x, y []T) { loopsOf[T]().greater(dst, x[:len(dst)], y[:len(dst)]) }

// GreaterEqual sets dst to 1 where x ≥ y and to 0 elsewhere.
func GreaterEqual[T Float](dst, x, y []T) { loopsOf[T]().greaterEqual(dst, x[:len(dst)], y[:len(dst)]) }

// Sqrt sets dst to √x.
func Sqrt[T Float](dst, x []T) { loopsOf[T]().sqrt(dst, x[:len(dst)]) }

// Exp sets dst to eˣ.
func Exp[T Float](dst, x []T) { loopsOf[T]().exp(dst, x[:len(dst)]) }

// Expm1 sets dst to eˣ − 1, accurately for small x.
func Expm1[T Float](dst, x []T) { loopsOf[T]().expm1(dst, x[:len(dst)]) }

// Log sets dst to the natural logarithm of x.
func Log[T Float](dst, x []T) { loopsOf[T]().log(dst, x[:len(dst)]) }

// Log1p sets dst to log(1 + x), accurately for small x.
func Log1p[T Float](dst, x []T) { loopsOf[T]().log1p(dst, x[:len(dst)]) }

// Tanh sets dst to the hyperbolic tangent of x.
func Tanh[T Float](dst, x []T) { loopsOf[T]().tanh(dst, x[:len(dst)]) }

// Softplus sets f to log(1 + eˣ), d1 to its derivative σ(x) and d2 to its
// second derivative σ(x)·(1 − σ(x)). All keep their relative accuracy in both
// tails.
func Softplus[T Float](f, d1, d2, x []T) {
	for from := 0; from < len(f); from += softplusChunk {
		to := min(from+softplusChunk, len(f))
		loopsOf[T]().softplus(f[from:to], d1[from:to], d2[from:to], x[from:to])
	}
}

// softplusChunk is the most that the assembly has stack space for.
const softplusChunk = 256
