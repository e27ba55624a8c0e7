//go:build !linux

package slab

import "unsafe"

func adviseHuge(unsafe.Pointer, uintptr) {}

// ForgoHugePages does nothing on this system.
func ForgoHugePages() {}

// Available returns the bytes of memory that the process can still take, or
// zero when that is unknown.
func Available() int64 { return 0 }
