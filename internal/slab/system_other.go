//go:build !linux

package slab

import "unsafe"

func adviseHuge(unsafe.Pointer, uintptr) {}

// Available returns the bytes of memory that the process can still take, or
// zero when that is unknown.
func Available() int64 { return 0 }
