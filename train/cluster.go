package train

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/optim"
)

// Cluster connects processes that fit one model, as an MPI communicator does.
//
// Every process calls [Job.FitFiles] with the same arguments, reads its share of
// the files and gets the same model. An error in one is returned by all, and all
// stop if any one's context ends. Only rank 0 calls the observer, watches MaxTime
// and touches the checkpoint. A test in Options.Converged must not depend on
// the time. SGD, Adam and Validation.Fraction are errors.
//
// The methods are called from the goroutine that called FitFiles, in the same
// order in every process.
type Cluster interface {
	// Rank numbers this process, from 0 to Size()-1.
	Rank() int
	Size() int
	// Sum replaces each value by its sum over all processes. Every process must
	// get the same bits.
	Sum(values []float64) error
	// Broadcast returns the message that the process of rank from passed.
	Broadcast(from int, message []byte) ([]byte, error)
}

// team keeps the processes of a cluster in step. All run the same optimizer on
// the same sums, so they take the same steps without being told. Whatever one
// alone can know, such as an error or the time, goes through meet.
type team struct {
	cluster    Cluster
	rank, size int

	history uint64       // a hash of all that the processes must agree on
	failure error        // once set, nothing more is exchanged
	rowsErr func() error // why a pass over this process's rows was cut short
	brake   *brake       // set during the fit
}

func newTeam(cluster Cluster) *team {
	t := &team{cluster: cluster, size: 1, rowsErr: func() error { return nil }}
	if cluster != nil {
		t.rank, t.size = cluster.Rank(), cluster.Size()
	}
	return t
}

func (t *team) shared() bool { return t.size > 1 }
func (t *team) leads() bool  { return t.rank == 0 }

// A step is what follows a meeting: one of these, or the length of a sum.
const (
	stepEnd = -1 - iota
	stepBroadcast
)

var errOutOfStep = errors.New("the processes no longer compute the same numbers; " +
	"give all the same build, the same settings and the same kind of processor")

// meet precedes every exchange. As it has the same form whatever follows, a
// process that has failed can join it in place of any exchange, and nobody is
// left waiting. It returns an error in all processes or in none.
func (t *team) meet(step int, own error) error {
	if !t.shared() || t.failure != nil {
		return t.failure
	}
	const failed, interrupted, late, mark, markSquared, count = 0, 1, 2, 3, 4, 5
	if own == nil {
		own = t.rowsErr()
	}
	t.history = mix(t.history, uint64(step))
	votes := make([]float64, count)
	votes[failed], votes[mark] = vote(own != nil), float64(t.history>>48)
	votes[markSquared] = votes[mark] * votes[mark]
	if t.brake != nil {
		votes[interrupted], votes[late] = vote(t.brake.interrupted()), vote(t.leads() && t.brake.late())
	}
	switch err := t.cluster.Sum(votes); {
	case err != nil:
		t.failure = err
	case votes[failed] > 0:
		t.failure = t.firstError(own)
	case uint64(t.size)*uint64(votes[markSquared]) != uint64(votes[mark])*uint64(votes[mark]):
		t.failure = errOutOfStep // the marks have a variance
	case t.brake != nil:
		t.brake.apply(votes[interrupted] > 0, votes[late] > 0)
	}
	return t.failure
}

func vote(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// firstError returns this process's error, or else that of the lowest rank.
func (t *team) firstError(own error) error {
	first := own
	for from := range t.size {
		message, err := t.cluster.Broadcast(from, packError(own))
		if err != nil {
			return errors.Join(own, err)
		}
		if first == nil {
			first = unpackError(from, message)
		}
	}
	return first
}

// reducer returns nil for a process on its own.
func (t *team) reducer() objective.Reducer {
	if !t.shared() {
		return nil
	}
	return t.sum
}

func (t *team) sum(values []float64) error {
	if err := t.meet(len(values), nil); err != nil || !t.shared() {
		return err
	}
	t.failure = t.cluster.Sum(values)
	t.witness(values)
	return t.failure
}

// witness has the next meeting check that all processes hold these values.
func (t *team) witness(values []float64) {
	for _, value := range values {
		if !math.IsNaN(value) { // the bits of a NaN depend on the order of a sum
			t.history = mix(t.history, math.Float64bits(value))
		}
	}
}

// anyOf reports whether the condition holds in any process.
func (t *team) anyOf(condition bool) (bool, error) {
	votes := []float64{vote(condition)}
	err := t.sum(votes)
	return votes[0] > 0, err
}

func (t *team) broadcast(from int, message []byte) ([]byte, error) {
	if err := t.meet(stepBroadcast, nil); err != nil || !t.shared() {
		return message, err
	}
	message, t.failure = t.cluster.Broadcast(from, message)
	return message, t.failure
}

// merge makes every process's profile that of all rows. Rank 0 does the
// arithmetic, so that all have the same bits.
func (t *team) merge(profile *data.Profile) error {
	if !t.shared() {
		return nil
	}
	message, err := profile.MarshalBinary()
	for from := 1; from < t.size && err == nil; from++ {
		var received []byte
		if received, err = t.broadcast(from, message); err == nil && t.leads() {
			var other data.Profile
			if err = other.UnmarshalBinary(received); err == nil {
				err = profile.Merge(&other)
			}
		}
	}
	if err == nil && t.leads() {
		message, err = profile.MarshalBinary()
	}
	if err == nil {
		message, err = t.broadcast(0, message)
	}
	if err != nil {
		return err
	}
	return profile.UnmarshalBinary(message)
}

// errorKinds are the errors that errors.Is still finds in another process. Each
// comes before any that it wraps.
var errorKinds = []error{
	nil, context.Canceled, context.DeadlineExceeded, optim.ErrStop, fs.ErrNotExist, ErrConfig, ErrCheckpoint, ErrInit,
	data.ErrOption, data.ErrFormat, data.ErrColumn, data.ErrValue, data.ErrMissing, data.ErrLevel,
	data.ErrTarget, data.ErrEmpty, data.ErrMemory, data.ErrLimit, data.ErrSchema,
}

// remoteError is the error of another process.
type remoteError struct {
	message string
	kind    error
}

func (e *remoteError) Error() string { return e.message }
func (e *remoteError) Unwrap() error { return e.kind }

func packError(err error) []byte {
	if err == nil {
		return nil
	}
	for i, kind := range errorKinds {
		if errors.Is(err, kind) {
			return append([]byte{byte(i)}, err.Error()...)
		}
	}
	return append([]byte{0}, err.Error()...)
}

func unpackError(from int, message []byte) error {
	if len(message) == 0 {
		return nil
	}
	remote := &remoteError{message: fmt.Sprintf("%s (on rank %d)", message[1:], from)}
	if int(message[0]) < len(errorKinds) {
		remote.kind = errorKinds[message[0]]
	}
	return remote
}
