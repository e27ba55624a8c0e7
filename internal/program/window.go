package program

import (
	"math"

	"github.com/descent/descent/internal/kernel"
)

// A window slides over images that have their channels last.
type window struct {
	images, channels int
	y, x             sweep
}

// A sweep is the window's movement along one axis of the given size.
type sweep struct{ size, cells, pad, stride, dilation, places int }

func (w *window) places() int { return w.images * w.y.places * w.x.places }
func (w *window) cells() int  { return w.y.cells * w.x.cells }

// inside returns which cells lie in the image at a place, and where the first
// cell lies, even if that is outside.
func (s *sweep) inside(place int) (from, to, origin int) {
	origin, to = place*s.stride-s.pad, s.cells
	for from < to && origin+from*s.dilation < 0 {
		from++
	}
	for from < to && origin+(to-1)*s.dilation >= s.size {
		to--
	}
	return from, to, origin
}

// alwaysCovers reports whether some cell lies in the image at every place.
func (s *sweep) alwaysCovers() bool {
	for place := range s.places {
		if from, to, _ := s.inside(place); from == to {
			return false
		}
	}
	return true
}

// slide runs a windowed step. Each visit is to a run of cells, in one row of the
// window, that are neighbours in the image too.
func slide[T kernel.Float](kind Kind, w *window, out, in *[3][]T) {
	dst, src, channels := out[0], in[0], w.channels
	if kind == winner {
		fill(dst, -1)
		fill(out[1], T(math.Inf(-1)))
	} else if kind != patches {
		clear(dst)
	}
	cells, place := w.cells(), 0
	for image := range w.images {
		for py := range w.y.places {
			top, bottom, originY := w.y.inside(py)
			for px := range w.x.places {
				left, right, originX := w.x.inside(px)
				if kind == patches && (bottom-top)*(right-left) < cells {
					clear(dst[place*cells*channels:][:cells*channels])
				}
				run := 1
				if w.x.dilation == 1 && (kind == patches || kind == unpatch) {
					run = right - left
				}
				pooled := place * channels
				for cy := top; cy < bottom; cy++ {
					row := (image*w.y.size+originY+cy*w.y.dilation)*w.x.size + originX
					for cx := left; cx < right; cx += run {
						cell, pixel := cy*w.x.cells+cx, (row+cx*w.x.dilation)*channels
						switch kind {
						case patches:
							copy(dst[(place*cells+cell)*channels:], src[pixel:pixel+run*channels])
						case unpatch:
							addTo(dst[pixel:pixel+run*channels], src[(place*cells+cell)*channels:])
						case winner:
							kernel.Challenge(out[1][pooled:pooled+channels], dst[pooled:], src[pixel:], T(cell))
						case pick:
							kernel.AddWhere(dst[pooled:pooled+channels], src[pixel:], in[1][pooled:], T(cell))
						default:
							kernel.AddWhere(dst[pixel:pixel+channels], src[pooled:], in[1][pooled:], T(cell))
						}
					}
				}
				place++
			}
		}
	}
}
