package slab

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHuge covers whole huge pages, or both ends would be left to small ones.
// Advice that is not taken costs only speed.
func adviseHuge(start unsafe.Pointer, size uintptr) {
	const page = 2 << 20
	from, to := uintptr(start)&^(page-1), (uintptr(start)+size+page-1)&^(page-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE)
}

// ForgoHugePages keeps the whole process from using them. They hold some tens of
// megabytes more than the garbage collector counts.
func ForgoHugePages() { _ = unix.Prctl(unix.PR_SET_THP_DISABLE, 1, 0, 0, 0) }

// Available returns the bytes of memory that the process can still take, or
// zero when that is unknown.
func Available() int64 { return availableIn(os.DirFS("/")) }
