package network

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"

	"github.com/descent/descent/optim"
)

// ErrState is wrapped by the error for a state that a run cannot go on from.
var ErrState = errors.New("the saved run does not fit this one")

// state is a run between two epochs. The order of the rows and the dropout
// follow from the seed and the epoch.
type state struct {
	Plan    string
	History []Epoch
	Best    int
	Members []memberState
}

type memberState struct {
	Theta, Best []float32
	Updater     []byte
}

// describe names all that a run depends on besides its rows.
func (r *Run) describe() string {
	s := r.settings
	return fmt.Sprintf("%d × %s %v on %d processes, dropout %g, %g held out, seed %d, %d epochs of %d steps, %s %+v",
		s.Members, s.Activation, s.Hidden, r.Ranks,
		s.Dropout, s.HeldOut, s.Seed, s.Epochs, r.steps, optim.Describe(s.Method).Name, s.Method)
}

// State returns all that Settings.State needs to go on from the last epoch.
func (r *Run) State() ([]byte, error) {
	s := state{Plan: r.describe(), History: r.history, Best: r.best}
	for _, m := range r.members {
		s.Members = append(s.Members, memberState{m.theta, m.best, m.updater.State()})
	}
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(s)
	return buffer.Bytes(), err
}

func (r *Run) restore(saved []byte) error {
	if len(saved) == 0 {
		return nil
	}
	var s state
	if err := gob.NewDecoder(bytes.NewReader(saved)).Decode(&s); err != nil {
		return fmt.Errorf("%w: it is damaged: %w", ErrState, err)
	}
	if s.Plan != r.describe() {
		return fmt.Errorf("%w: it had %s, and this has %s", ErrState, s.Plan, r.describe())
	}
	damaged := fmt.Errorf("%w: it is damaged", ErrState)
	if len(s.Members) != len(r.members) || s.Best < 0 || s.Best >= len(s.History) {
		return damaged
	}
	r.history, r.best = s.History, s.Best
	for i, m := range r.members {
		from := s.Members[i]
		if len(from.Theta) != len(m.theta) || len(from.Best) != len(m.theta) || m.startUpdater(r.threads, from.Updater) != nil {
			return damaged
		}
		copy(m.theta, from.Theta)
		copy(m.best, from.Best)
		m.engine.Seek(uint64(m.updater.Steps()))
	}
	return nil
}
