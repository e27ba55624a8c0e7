//go:build !unix

package kernel

import "testing"

func fenced(_ *testing.T, n int) []float64 { return make([]float64, n) }
