package main

// columns emits the loops that describe and encode the columns of a table.
func columns() {
	elementwise("standardize", "dst, x, center, factor", 4, func(w window) batch {
		return mul(sub(w.load("x"), w.operand("center")), w.operand("factor"))
	})
	function("addDistances", "(sums, squares, origin, a, b, c, d []float64)", func() {
		sweep("sums, squares, origin, a, b, c, d", 1, func(w window) {
			origin := w.load("origin")
			a, b, c, d := sub(w.load("a"), origin), sub(w.load("b"), origin), sub(w.load("c"), origin), sub(w.load("d"), origin)
			w.store("sums", add(w.load("sums"), add(add(a, b), add(c, d))))
			w.store("squares", add(w.load("squares"), add(add(mul(a, a), mul(b, b)), add(mul(c, c), mul(d, d)))))
		})
	})
	function("order", "(low, high []float64)", func() {
		sweep("low, high", 2, func(w window) {
			x, y := w.load("low"), w.load("high")
			w.store("low", where(y, less, x, y, x))
			w.store("high", where(y, less, x, x, y))
		})
	})
}
