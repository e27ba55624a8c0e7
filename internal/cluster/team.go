// Package cluster keeps the processes that share a fit in step. All run the same
// optimizer on the same sums, so they take the same steps without being told.
// Whatever one alone can know, such as an error or the time, is exchanged at a
// barrier. A process on its own is a team of one, for which all this costs nothing.
package cluster

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// Link is the connection between the processes: see train.Cluster.
type Link interface {
	Rank() int
	Size() int
	Sum(values []float64) error
	Broadcast(from int, message []byte) ([]byte, error)
}

// Team is one process's part in a cluster.
type Team struct {
	Rank, Size int
	// RowsErr, if set, says why a pass over this process's rows was cut short.
	RowsErr func() error

	link     Link
	kinds    []error
	checksum uint64 // of all that the processes must agree on
	failure  error  // once set, nothing more is exchanged
	clock    *Clock // set during the fit
}

// NewTeam returns the team of a link, or of this process alone if that is nil.
// kinds are the errors that errors.Is should still find in another process's
// error. Each must come before any that it wraps.
func NewTeam(link Link, kinds ...error) *Team {
	t := &Team{link: link, Size: 1, kinds: kinds}
	if link != nil {
		t.Rank, t.Size = link.Rank(), link.Size()
	}
	return t
}

// Shared reports whether there are other processes.
func (t *Team) Shared() bool { return t.Size > 1 }

// Leads reports whether this is the process that reports and writes files.
func (t *Team) Leads() bool { return t.Rank == 0 }

// What follows a barrier is one of these, or else a sum of that length.
const (
	beforeEnd = -1 - iota
	beforeBroadcast
)

var errOutOfStep = errors.New("the processes no longer compute the same numbers; " +
	"give all the same build, the same settings and the same kind of processor")

// Finish is the last exchange. It returns an error in all processes or in none.
func (t *Team) Finish(own error) error { return t.barrier(beforeEnd, own) }

// barrier precedes every exchange. As it has the same form whatever follows, a
// process that has failed can join it in place of any exchange, and nobody is
// left waiting.
func (t *Team) barrier(next int, own error) error {
	if !t.Shared() || t.failure != nil {
		return t.failure
	}
	const failed, interrupted, late, mark, markSquared, count = 0, 1, 2, 3, 4, 5
	if own == nil && t.RowsErr != nil {
		own = t.RowsErr()
	}
	t.checksum = Mix(t.checksum, uint64(next))
	votes := make([]float64, count)
	votes[failed], votes[mark] = vote(own != nil), float64(t.checksum>>48)
	votes[markSquared] = votes[mark] * votes[mark]
	if t.clock != nil {
		votes[interrupted], votes[late] = vote(t.clock.outer.Err() != nil), vote(t.Leads() && t.clock.late())
	}
	switch err := t.link.Sum(votes); {
	case err != nil:
		t.failure = err
	case votes[failed] > 0:
		t.failure = t.firstError(own)
	case uint64(t.Size)*uint64(votes[markSquared]) != uint64(votes[mark])*uint64(votes[mark]):
		t.failure = errOutOfStep // the marks have a variance, so they differ
	case t.clock != nil:
		t.clock.stopIf(votes[interrupted] > 0, votes[late] > 0)
	}
	return t.failure
}

func vote(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// Reducer returns the function that sums over all processes, or nil for a process
// on its own.
func (t *Team) Reducer() func([]float64) error {
	if !t.Shared() {
		return nil
	}
	return t.sum
}

func (t *Team) sum(values []float64) error {
	if err := t.barrier(len(values), nil); err != nil || !t.Shared() {
		return err
	}
	t.failure = t.link.Sum(values)
	t.AddToChecksum(values)
	return t.failure
}

// AddToChecksum has the next barrier check that all processes hold these values.
func (t *Team) AddToChecksum(values []float64) {
	for _, value := range values {
		if !math.IsNaN(value) { // the bits of a NaN depend on the order of a sum
			t.checksum = Mix(t.checksum, math.Float64bits(value))
		}
	}
}

// AnyOf reports whether the condition holds in any process.
func (t *Team) AnyOf(condition bool) (bool, error) {
	votes := []float64{vote(condition)}
	err := t.sum(votes)
	return votes[0] > 0, err
}

// Broadcast returns the message that the process of rank from passed.
func (t *Team) Broadcast(from int, message []byte) ([]byte, error) {
	if err := t.barrier(beforeBroadcast, nil); err != nil || !t.Shared() {
		return message, err
	}
	message, t.failure = t.link.Broadcast(from, message)
	return message, t.failure
}

// Union returns the distinct keys of all processes, in rising order.
func (t *Team) Union(keys []uint64) ([]uint64, error) {
	var message []byte
	for _, key := range keys {
		message = binary.LittleEndian.AppendUint64(message, key)
	}
	var all []uint64
	for from := range t.Size {
		received, err := t.Broadcast(from, message)
		if err != nil {
			return nil, err
		}
		for key := range slices.Chunk(received, 8) {
			all = append(all, binary.LittleEndian.Uint64(key))
		}
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// Mix folds a word into a hash. It is one-to-one in each argument. Checkpoints
// store its results, so it cannot change.
func Mix(hash, word uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	hash = (hash ^ word) * odd
	hash = (hash ^ hash>>32) * odd
	return hash ^ hash>>29
}
