package train

import (
	"context"
	"fmt"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/load"
	"github.com/descent/descent/optim"
)

// Status says why a fit ended. Besides the constants here it may be the text of
// any optim.Status, such as "iteration-limit".
type Status string

// The statuses that need no more iterations.
const (
	// Converged means that the objective is within Config.Tol of its minimum,
	// or that a test in Config.Options held.
	Converged Status = "converged"
	// EarlyStopped means that held-out rows chose where to stop, as they do for every network.
	EarlyStopped Status = "early-stopped"
	// Separable means that no minimum exists: without a penalty, the loss falls
	// for ever as some coefficients grow.
	Separable Status = "separable"
)

// Result is a fitted model and an account of the fit.
type Result struct {
	// Model is the best model found, whatever the status.
	Model *Model
	Form  Form

	Status  Status
	Message string // the reason for Status, in words
	// Choice describes the optimizer, when Config left the choice open.
	Choice string

	Objective float64
	// Gap estimates how far Objective is above its minimum. It is NaN if unknown,
	// as it always is for a loss that is not known to be convex.
	Gap        float64
	Iterations int
	Counts     optim.Counts
	// Passes is how often the rows were read, a sample counting for its share.
	Passes float64

	// Training measures the model on the rows that were fitted, except for the
	// AUC and the average precision. Validation is nil without validation rows.
	Training, Validation *Metrics
	// Inference is set for a converged fit with no penalty and no bounds, if its
	// loss is a likelihood or a quantile's, or if robust errors were asked for.
	Inference *Inference
	// Network is set for the form of that name. Its Validation is never nil: by default
	// it measures each member on the rows that it held out.
	Network *NetworkResult
	// Candidates is set for the form Best, whose Validation is never nil either: by
	// default it measures what was chosen, before the refit, on the rows that chose it.
	Candidates []Candidate
	// Effects are the terms of an additive model, by falling share of the score.
	Effects []Effect
	// Plots is nil unless Config.Plots is set.
	Plots    *Plots
	Warnings []string

	// FitTime runs from the encoded matrix to the final coefficients, and
	// ReadTime is all that came before. TotalTime includes the statistics too.
	ReadTime, FitTime, TotalTime time.Duration
}

// Fit fits a model to a table, which it leaves unchanged.
//
// Not converging is a Status, not an error. If ctx ends or an observer fails
// once the optimizer has started, Fit returns the best model so far together
// with the error.
func Fit(ctx context.Context, table *data.Table, cfg Config) (*Result, error) {
	r := newRun(cfg, nil)
	if err := cfg.validateFor(table); err != nil {
		return nil, err
	}
	return r.fit(ctx, load.Table(table))
}

func (c Config) validateFor(table *data.Table) error {
	if err := c.Validate(); err != nil || table != nil {
		return err
	}
	return fmt.Errorf("%w: the table is nil", data.ErrEmpty)
}
