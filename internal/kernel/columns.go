package kernel

// Standardize sets dst to (x − center)·factor. dst may also overlap x from below.
func Standardize(dst, x, center, factor []float64) {
	active.standardize(dst, x[:len(dst)], center[:len(dst)], factor[:len(dst)])
}

// AddDistances takes origin from each of the four rows that lie end to end in rows. It
// adds these distances to sums and their squares to squares, as (a + b) + (c + d).
func AddDistances(sums, squares, origin, rows []float64) {
	n := len(sums)
	active.addDistances(sums, squares[:n], origin[:n], rows[:n], rows[n:2*n], rows[2*n:3*n], rows[3*n:4*n])
}

// Order swaps the elements of low and high wherever high has the smaller.
func Order(low, high []float64) { active.order(low, high[:len(low)]) }

func standardizeGo(dst, x, center, factor []float64) {
	for i := range dst {
		dst[i] = (x[i] - center[i]) * factor[i]
	}
}

func addDistancesGo(sums, squares, origin, r0, r1, r2, r3 []float64) {
	for i, from := range origin {
		a, b, c, d := r0[i]-from, r1[i]-from, r2[i]-from, r3[i]-from
		sums[i] += (a + b) + (c + d)
		squares[i] += (float64(a*a) + float64(b*b)) + (float64(c*c) + float64(d*d))
	}
}

func orderGo(low, high []float64) {
	for i, x := range low {
		if high[i] < x {
			low[i], high[i] = high[i], x
		}
	}
}
