package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// ByLeader runs do in the leading process alone, and returns its error in all.
func (t *Team) ByLeader(do func() error) (own error) {
	if t.Leads() {
		own = do()
	}
	if !t.Shared() {
		return own
	}
	verdict, err := t.Broadcast(0, t.pack(own))
	return cmp.Or(err, own, t.unpack(0, verdict))
}

// firstError returns this process's error, or else that of the lowest rank.
func (t *Team) firstError(own error) error {
	first := own
	for from := range t.Size {
		message, err := t.link.Broadcast(from, t.pack(own))
		if err != nil {
			return errors.Join(own, err)
		}
		if first == nil {
			first = t.unpack(from, message)
		}
	}
	return first
}

// remoteError is the error of another process.
type remoteError struct {
	message string
	kind    error
}

func (e *remoteError) Error() string { return e.message }
func (e *remoteError) Unwrap() error { return e.kind }

// pack writes an error as its kind, counted from 1, and its text.
func (t *Team) pack(err error) []byte {
	if err == nil {
		return nil
	}
	kind := 1 + slices.IndexFunc(t.kinds, func(kind error) bool { return errors.Is(err, kind) })
	return append([]byte{byte(kind)}, err.Error()...)
}

func (t *Team) unpack(from int, message []byte) error {
	if len(message) == 0 {
		return nil
	}
	remote := &remoteError{message: fmt.Sprintf("%s (on rank %d)", message[1:], from)}
	if kind := int(message[0]); kind > 0 && kind <= len(t.kinds) {
		remote.kind = t.kinds[kind-1]
	}
	return remote
}
