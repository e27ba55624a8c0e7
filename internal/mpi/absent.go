//go:build !mpi || !cgo

package mpi

// Start returns ErrNotBuilt, so the methods below are never reached.
func Start() (*World, error) { return nil, ErrNotBuilt }

// Sum returns ErrNotBuilt.
func (*World) Sum([]float64) error { return ErrNotBuilt }

// Broadcast returns ErrNotBuilt.
func (*World) Broadcast(int, []byte) ([]byte, error) { return nil, ErrNotBuilt }

// Finish does nothing.
func (*World) Finish() {}

// Abort does nothing.
func (*World) Abort(int) {}
