package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	side    = 28
	pixels  = side * side
	classes = 10
)

// images are rows of pixels in [0, 1], with one-hot labels.
type images struct {
	rows int
	x, y []float32
}

// newImages mixes smooth strokes. Each class has six styles, and the border is dim.
func newImages(rows int) images {
	const strokes, styles = 60, 6
	random := rand.New(rand.NewPCG(1, 0))
	normals := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	var basis []float64
	for range strokes {
		basis = append(basis, blur(blur(normals(pixels), 1), side)...)
	}
	floats.Scale(0.6/(stat.StdDev(basis, nil)*math.Sqrt(strokes)), basis)
	ofClass, ofStyle := normals(classes*strokes), normals(classes*styles*strokes)

	data := images{rows: rows, y: make([]float32, rows*classes)}
	for row := range rows {
		class := random.IntN(classes)
		style := class*styles + random.IntN(styles)
		data.y[row*classes+class] = 1
		image := normals(pixels)
		floats.Scale(0.08, image)
		for s, own := range normals(strokes) {
			floats.AddScaled(image, 0.33*ofClass[class*strokes+s]+0.55*ofStyle[style*strokes+s]+own, basis[s*pixels:][:pixels])
		}
		for i, v := range image {
			radius := math.Hypot(float64(i/side)-13.5, float64(i%side)-13.5) / 19
			data.x = append(data.x, float32(math.Round(100*min(max(v+0.3-1.6*radius*radius, 0), 1))/100))
		}
	}
	return data
}

// blur smooths an image along the axis whose pixels are stride apart.
func blur(image []float64, stride int) []float64 {
	const width = 1.6
	smooth := make([]float64, len(image))
	for i := range smooth {
		at := i / stride % side
		for other := range side {
			distance := float64(other-at) / width
			smooth[i] += math.Exp(-distance*distance/2) * image[i+(other-at)*stride]
		}
	}
	return smooth
}
