package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/descent/descent/internal/parallel"
	"github.com/descent/descent/optim"
)

// Run is one training of a Setup. Its members go through the epochs together,
// and all keep the weights of the epoch in which their held-out loss was least.
type Run struct {
	*Setup
	ctx        context.Context
	began      time.Time
	settings   Settings
	arch       *architecture
	steps      int // in an epoch
	validation selection

	members []*member
	judges  []*judge // one for each member that runs at a time
	threads int      // of each of those

	history []Epoch
	best    int
}

// Train fits a network. Being stopped or diverging is a Status, not an error.
func (s *Setup) Train(ctx context.Context, settings Settings) (*Result, error) {
	r := &Run{Setup: s, ctx: ctx, began: time.Now()}
	r.settings, r.steps = s.Plan(settings)
	r.arch = s.newArchitecture(r.settings.Hidden)
	if weights, most := r.arch.size*r.settings.Members, 1<<27; weights > most {
		return nil, fmt.Errorf("%w: its members would have %d weights, and the limit is %d", ErrTooLarge, weights, most)
	}
	if err := r.recruit(); err != nil {
		return nil, err
	}
	if err := r.restore(settings.State); err != nil {
		return nil, err
	}
	for {
		status, message, err := r.epoch()
		if err != nil {
			return nil, err
		}
		if status != optim.Running {
			return r.result(status, message)
		}
	}
}

// recruit makes the members. They run side by side, unless they must take turns
// to reach other processes.
func (r *Run) recruit() error {
	if r.Validation != nil {
		p, err := r.readAll(r.Validation)
		if err != nil {
			return err
		}
		r.validation = p.where(func(float64) bool { return true }, nil)
	}
	threads := parallel.Threads(cmp.Or(r.settings.Threads, r.Data.Threads))
	abreast := min(threads, r.settings.Members)
	if r.Ranks > 1 {
		abreast = 1
	}
	r.threads, r.judges, r.members = threads/abreast, make([]*judge, abreast), make([]*member, r.settings.Members)
	most := 0
	for i := range r.members {
		var err error
		if r.members[i], err = r.newMember(i, r.threads); err != nil {
			return err
		}
		most = max(most, len(r.members[i].held.rows))
	}
	for i := range r.judges {
		var err error
		if r.judges[i], err = r.newJudge(most, r.threads); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) eachMember(do func(*member, *judge) error) error {
	errs := make([]error, len(r.members))
	parallel.Brief(len(r.judges), len(r.members), func(worker, i int) { errs[i] = do(r.members[i], r.judges[worker]) })
	return cmp.Or(errs...)
}

// epoch runs the next epoch, unless the run is over.
func (r *Run) epoch() (optim.Status, string, error) {
	number, set := len(r.history), r.settings
	if number > set.Epochs {
		return optim.Converged, fmt.Sprintf("ran the %d epochs that were planned", set.Epochs), nil
	}
	if set.Patience > 0 && number > r.best+set.Patience {
		return optim.Converged, fmt.Sprintf("the held-out loss did not fall for %d epochs", set.Patience), nil
	}
	ending := r.eachMember(func(m *member, j *judge) (err error) {
		if number > 0 {
			err = m.train(number)
		}
		// The part of an epoch that was cut short may still be the best.
		return cmp.Or(m.judge(j), err)
	})
	if ending != nil && !errors.Is(ending, errStopped) && !errors.Is(ending, errOverflow) {
		return 0, "", ending
	}
	epoch, err := r.record(number)
	switch {
	case err != nil:
		return 0, "", err
	case errors.Is(ending, errOverflow) || math.IsNaN(epoch.HeldOut) || math.IsInf(epoch.HeldOut, 0):
		return optim.Diverged, fmt.Sprintf("the loss overflowed in epoch %d, at the rate %.3g", number, epoch.Rate), nil
	case errors.Is(ending, errStopped):
		return optim.Canceled, fmt.Sprintf("stopped in epoch %d", number), nil
	case set.Observer == nil:
		return optim.Running, "", nil
	}
	if err = set.Observer(epoch, r); errors.Is(err, optim.ErrStop) {
		return optim.Stopped, err.Error(), nil
	}
	return optim.Running, "", err
}

// record adds an epoch to the history, and keeps its weights if it is the best.
func (r *Run) record(number int) (Epoch, error) {
	e, sums := Epoch{Number: number, Rate: r.members[0].updater.Rate(), Elapsed: time.Since(r.began)}, make([]float64, 3)
	for _, m := range r.members {
		e.Training += m.trainingLoss * r.target.lossUnit / float64(len(r.members))
		sums[0], sums[1], sums[2] = sums[0]+m.heldLoss, sums[1]+m.heldWeight, sums[2]+float64(m.training)
	}
	if err := r.Data.Reduce(sums); err != nil {
		return e, err
	}
	if sums[1] == 0 || sums[2] == 0 {
		return e, ErrTooFewRows
	}
	if e.HeldOut = sums[0] / sums[1] * r.target.lossUnit; number == 0 {
		e.Training = e.HeldOut
	}
	if r.history = append(r.history, e); e.HeldOut < r.history[r.best].HeldOut {
		r.best = number
		for _, m := range r.members {
			copy(m.best, m.result)
		}
	}
	return e, nil
}
