package train

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/descent/descent/internal/cluster"
	"github.com/descent/descent/internal/load"
)

// Form says how columns become the score.
type Form string

// Linear is the default form: a coefficient for each number and each level. It
// also serves models.MLP.
const Linear Form = "linear"

// form fits models of one Form.
type form interface {
	// validate refuses the settings that the form cannot honour.
	validate(Config) error
	fit(ctx context.Context, r *run, rows rowSets) (*Result, error)
}

var forms = map[Form]form{Linear: linearForm{}, Additive: additiveForm{}, Network: networkForm{}, Best: bestForm{}}

var errNoTime = errors.New("the time limit came before one pass over the rows was made")

// run is what one fit has whatever its form, and wherever its rows are.
type run struct {
	cfg      Config
	team     *cluster.Team
	saver    *saver // nil without checkpoints
	warnings []string
	memory   int64 // Limits.Memory, if that is known

	began, encodedAt time.Time
	clock            *cluster.Clock  // nil while the rows are read
	watched          context.Context // ends the passes over the rows; nil before the clock starts
}

func newRun(cfg Config, link Cluster) *run {
	cfg, _ = cfg.withFormula() // Validate reports a wrong one
	return &run{cfg: cfg, team: cluster.NewTeam(link, errorKinds...), began: time.Now()}
}

// fit is the one path from rows to a result.
func (r *run) fit(ctx context.Context, rows *load.Rows) (*Result, error) {
	defer r.close()
	sets, err := r.holdOut(rows)
	if err != nil {
		return nil, err
	}
	res, err := forms[r.cfg.form()].fit(ctx, r, sets)
	if dir := rows.CacheDir(); dir != "" {
		r.warn("the rows did not fit in memory (Limits.Memory), so each pass read them from a cache in %s (Job.CacheDir)", dir)
	}
	return r.conclude(res), err
}

// conclude completes a result, which may be nil.
func (r *run) conclude(res *Result) *Result {
	if res != nil {
		res.Form, res.Warnings, res.TotalTime = r.cfg.form(), slices.Clone(r.warnings), time.Since(r.began)
	}
	return res
}

// startClock ends the reading and starts the time that Options.MaxTime limits, unless
// that has been done. It returns the context for all that follows.
func (r *run) startClock(ctx context.Context) context.Context {
	if r.clock == nil {
		r.clock, r.encodedAt = r.team.StartClock(ctx, r.cfg.Options.MaxTime), time.Now()
		r.watched = r.clock
	}
	return r.clock
}

// stopped is the run's objective.Data.Stop.
func (r *run) stopped() error {
	if r.watched == nil {
		return nil
	}
	return r.watched.Err()
}

// withGrace runs work that is worth a moment more after the clock has ended.
func (r *run) withGrace(work func() error) error {
	r.watched = r.clock.Grace
	defer func() { r.watched = r.clock }()
	return work()
}

func (r *run) close() {
	if r.clock != nil {
		r.clock.Close()
	}
}

func (r *run) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}
