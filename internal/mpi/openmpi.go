//go:build mpi && cgo

package mpi

/*
#cgo pkg-config: ompi-c
#include <mpi.h>

// MPI's handles are macros, which cgo cannot name.

static int start(int *rank, int *size, int *neighbours, int *threads) {
	int code = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, threads);
	if (code != MPI_SUCCESS) return code;
	MPI_Comm machine;
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
	MPI_Comm_size(machine, neighbours);
	MPI_Comm_free(&machine);
	return MPI_SUCCESS;
}

static int sum(double *values, int count) {
	return MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static int broadcast(unsigned char *bytes, int count, int from) {
	return MPI_Bcast(bytes, count, MPI_BYTE, from, MPI_COMM_WORLD);
}

// mpirun can hang if one rank aborts while another is inside MPI_Finalize.
static void finish(void) {
	MPI_Barrier(MPI_COMM_WORLD);
	MPI_Finalize();
}

static void stop(int status) { MPI_Abort(MPI_COMM_WORLD, status); }
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"unsafe"
)

// MPI must be called from the thread that started it. Locking here keeps the
// main goroutine on the main thread.
func init() { runtime.LockOSThread() }

// mostPerCall keeps a count within a C int.
const mostPerCall = 1 << 27

// Start joins the job. It may be called once.
func Start() (*World, error) {
	var rank, size, neighbours, threads C.int
	if err := check("MPI_Init_thread", C.start(&rank, &size, &neighbours, &threads)); err != nil {
		return nil, err
	}
	// A Go program always has several threads, though only one calls MPI.
	if threads < C.MPI_THREAD_FUNNELED {
		C.finish()
		return nil, errors.New("this MPI library allows no threads (MPI_THREAD_FUNNELED is needed); use one that was built with thread support")
	}
	return &World{int(rank), int(size), int(neighbours)}, nil
}

// Sum replaces each value by its sum over all processes.
func (*World) Sum(values []float64) error {
	for part := range slices.Chunk(values, mostPerCall) {
		if err := check("MPI_Allreduce", C.sum((*C.double)(&part[0]), C.int(len(part)))); err != nil {
			return err
		}
	}
	return nil
}

// Broadcast returns the message that the process numbered from passed.
func (w *World) Broadcast(from int, message []byte) ([]byte, error) {
	size := int64(len(message))
	if err := check("MPI_Bcast", C.broadcast((*C.uchar)(unsafe.Pointer(&size)), 8, C.int(from))); err != nil {
		return nil, err
	}
	if w.rank != from {
		message = make([]byte, size)
	}
	for part := range slices.Chunk(message, mostPerCall) {
		if err := check("MPI_Bcast", C.broadcast((*C.uchar)(&part[0]), C.int(len(part)), C.int(from))); err != nil {
			return nil, err
		}
	}
	return message, nil
}

// Finish leaves the job, once every process has called it.
func (*World) Finish() { C.finish() }

// Abort ends every process. The launcher exits with the status, or with 1 in
// place of a 0 that would look like success.
func (*World) Abort(status int) { C.stop(C.int(max(1, status))) }

func check(call string, code C.int) error {
	if code != C.MPI_SUCCESS {
		return fmt.Errorf("%s failed with code %d", call, code)
	}
	return nil
}
