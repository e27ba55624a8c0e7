package optim

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

// ledger lists the variables that make up a run's state, to save and restore them.
type ledger struct {
	title string // says what the state belongs to
	items []any  // each an *int, a **point for its x, or something that encoding/binary takes
}

func (l *ledger) keep(items ...any) { l.items = append(l.items, items...) }

func (l *ledger) header() []byte { return []byte("descent optimizer state 1: " + l.title + "\n") }

func (l *ledger) save() []byte {
	state := l.header()
	for _, item := range l.items {
		switch v := item.(type) {
		case *int:
			item = int64(*v)
		case **point:
			item = (*v).x
		}
		state, _ = binary.Append(state, binary.LittleEndian, item) // it fails only for other types
	}
	return binary.LittleEndian.AppendUint32(state, crc32.ChecksumIEEE(state))
}

// restore does nothing with an empty state.
func (l *ledger) restore(state []byte) error {
	if len(state) == 0 {
		return nil
	}
	end := len(state) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(state[:end]) != binary.LittleEndian.Uint32(state[end:]) {
		return invalid("Options.State is damaged")
	}
	rest, ours := bytes.CutPrefix(state, l.header())
	if !ours || len(state) != len(l.save()) {
		return invalid("Options.State comes from a run with another method, other settings or other parameters")
	}
	for _, item := range l.items {
		switch v := item.(type) {
		case *int:
			*v, rest = int(binary.LittleEndian.Uint64(rest)), rest[8:]
			continue
		case **point:
			item = (*v).x
		}
		used, _ := binary.Decode(rest, binary.LittleEndian, item) // the length has been checked
		rest = rest[used:]
	}
	return nil
}
