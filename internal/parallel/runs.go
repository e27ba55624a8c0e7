package parallel

// RunLength is how many elements of a long vector are worked on at a time. A few
// runs fit in a core's own cache, so several loops over one run read memory once.
const RunLength = 1 << 13

// leastShared is the length from which a loop over a vector outlasts waking a thread.
const leastShared = 1 << 17

// Runs calls do for each run of the elements from 0 to n-1.
func Runs(threads, n int, do func(lo, hi int)) {
	if n < leastShared {
		threads = 1
	}
	For(threads, (n+RunLength-1)/RunLength, func(_, run int) { do(run*RunLength, min(n, (run+1)*RunLength)) })
}

// Total is Runs that adds up the results, in an order that no thread count changes.
func Total(threads, n int, do func(lo, hi int) float64) (sum float64) {
	parts := make([]float64, (n+RunLength-1)/RunLength)
	Runs(threads, n, func(lo, hi int) { parts[lo/RunLength] = do(lo, hi) })
	for _, part := range parts {
		sum += part
	}
	return sum
}
