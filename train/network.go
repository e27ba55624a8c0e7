package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/network"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// Network is the form whose score is the mean of a few small networks. It reads
// dates, units and text, holds rows out to choose its epoch, and needs no setting.
//
// Config.Optimizer must be a mini-batch method, by default optim.Muon. Its unset
// fields get values that suit a network, so a constant schedule must be asked
// for by a Factor of 1. Options.MaxIter is the number of epochs, and
// Options.Observer sees the held-out loss of each as F.
const Network Form = "network"

// NetworkSettings shape the form [Network]. Zero means what suits the data.
type NetworkSettings struct {
	Hidden     []int             // the units of each hidden layer
	Activation models.Activation // default ReLU
	Dropout    float64           // the share of units left out in a step; default none
	Members    int               // the networks that are averaged
}

func (s NetworkSettings) isZero() bool {
	return len(s.Hidden) == 0 && s.Activation == "" && s.Dropout == 0 && s.Members == 0
}

// NetworkResult tells how the form [Network] was trained.
type NetworkResult struct {
	// NetworkSettings and Optimizer are those used, with their defaults filled in.
	NetworkSettings
	Optimizer optim.Method
	// Epochs begins with the start, and ends where the run did. The model has the
	// weights of the one numbered Best.
	Epochs        []Epoch
	Best, Planned int
	// LinearShare is the share of the score that the held-out rows gave to a linear
	// model. It is zero if the optimizer, the epochs or the network's shape was set.
	LinearShare float64
}

// Epoch is the record of one pass of a network over its rows.
type Epoch struct {
	Number int
	// Training is the family's mean loss on the epoch's batches, and HeldOut that on
	// the held-out rows at its end.
	Training, HeldOut float64
	Rate              float64 // of the last update
	Elapsed           time.Duration
}

type networkForm struct{}

func (networkForm) validate(c Config) error {
	s, o, method := c.Network, c.Options, optim.Describe(c.Optimizer)
	switch {
	case c.Model.Hidden() != nil:
		return configError("the form network needs a family, not an mlp; give its layers in NetworkSettings.Hidden")
	case c.L1 != 0 || c.L2 != nil || len(c.Bounds) > 0:
		return configError("a network takes no penalty (Config.L1, Config.L2) or bounds; restrain it by the method's WeightDecay or NetworkSettings.Dropout")
	case c.wantsErrors():
		return configError("a network has no coefficients to give standard errors for")
	case c.Data.NoIntercept || c.Data.NoStandardize || c.Init != nil:
		return configError("a network has intercepts, scales its own inputs and starts afresh, so Spec.NoIntercept, Spec.NoStandardize and Config.Init cannot apply")
	case c.Optimizer != nil && (!method.MiniBatch || !method.PresetSteps):
		return configError("a network needs a mini-batch method with a rate (Config.Optimizer), such as muon or adamw; models.MLP takes any method")
	case c.Tol != 0 || o.Converged != nil || max(o.GradTol, o.StepTol, o.FuncTol, o.DecrementTol) > 0 || o.MaxEvals > 0 || o.Average || len(o.State) > 0:
		return configError("a network stops by its epochs, its held-out loss or the time, and takes no other test, limit or average")
	case !(s.Dropout >= 0 && s.Dropout < 1):
		return configError("NetworkSettings.Dropout is %v; it must be at least 0 and below 1", s.Dropout)
	case s.Members < 0 || s.Members > 64:
		return configError("NetworkSettings.Members is %d; it must be between 1 and 64", s.Members)
	}
	if err := models.MLP(s.Activation, s.Hidden...).Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	return nil
}

// networkProblem is a problem without a solver, whose rows are ready for networks.
type networkProblem struct {
	*problem
	setup *network.Setup
}

func (r *run) newNetworkProblem(ctx context.Context, rows rowSets) (n networkProblem, err error) {
	if v := r.cfg.Validation; v.Group+v.Time != "" && rows.heldOut == nil {
		if rows, err = r.holdOutShare(rows.training, 0.125); err != nil {
			return n, err
		}
	}
	schema, err := rows.training.Learn(ctx, r.cfg.spec())
	if err != nil {
		return n, err
	}
	if n.problem, err = r.settle(schema); err != nil {
		return n, err
	}
	if err := r.matchSchema(ctx, n.schema, rows.training); err != nil {
		return n, err
	}
	if err := n.encode(ctx, rows, true); err != nil {
		return n, err
	}
	p := network.Problem{Data: n.training.Data, Totals: n.training.totals, Loss: n.loss, Validation: n.heldOut.Source,
		Rank: r.team.Rank, Ranks: r.team.Size, Memory: r.memory / 4}
	for _, term := range n.schema.Terms()[:p.Data.Source.Layout().Dense] {
		p.Units = append(p.Units, network.Unit{Center: term.Center, Scale: term.Scale})
	}
	n.setup, err = network.Prepare(p)
	return n, networkError(err)
}

func networkError(err error) error {
	switch {
	case errors.Is(err, network.ErrTooFewRows):
		return fmt.Errorf("%w: %w", data.ErrEmpty, err)
	case errors.Is(err, network.ErrTooLarge):
		return fmt.Errorf("%w: %w", data.ErrLimit, err)
	case errors.Is(err, network.ErrState):
		return fmt.Errorf("%w: %w", ErrCheckpoint, err)
	}
	return err
}

func (c Config) networkSettings() network.Settings {
	s := c.Network
	return network.Settings{
		Hidden: s.Hidden, Activation: s.Activation, Dropout: s.Dropout, Members: s.Members, Method: c.Optimizer,
		Epochs: max(c.Options.MaxIter, 0), Patience: c.Validation.Patience, Seed: c.Seed, SplitSeed: c.Seed,
		Blend: s.isZero() && c.Optimizer == nil && c.Options.MaxIter <= 0,
	}
}

func (networkForm) fit(ctx context.Context, r *run, rows rowSets) (*Result, error) {
	n, err := r.newNetworkProblem(ctx, rows)
	if err != nil {
		return nil, err
	}
	settings := r.cfg.networkSettings()
	if r.saver != nil {
		settings.State = r.saver.origin.State
	}
	var observerErr error
	settings.Observer = func(e network.Epoch, run *network.Run) error {
		observerErr = r.team.ByLeader(func() error { return n.endEpoch(e, run) })
		if observerErr != nil {
			return optim.ErrStop
		}
		return nil
	}
	trained, err := n.setup.Train(r.startClock(ctx), settings)
	if err != nil {
		return nil, networkError(err)
	}
	if errors.Is(observerErr, optim.ErrStop) {
		observerErr = nil
	}
	res := n.result(trained)
	return res, cmp.Or(observerErr, n.describeNetwork(res, trained), r.clock.Interruption())
}

// endEpoch keeps the state for a checkpoint, and calls the caller's observer.
func (n networkProblem) endEpoch(e network.Epoch, run *network.Run) (err error) {
	if s := n.saver; s != nil {
		if s.origin.State, err = run.State(); err == nil && s.due() {
			best := run.Best()
			best.Status = optim.Running
			err = s.save(n.result(best).Model)
		}
	}
	if observe := n.cfg.Options.Observer; observe != nil && err == nil {
		err = observe(e.Iteration())
	}
	return err
}

func newNetworkResult(trained *network.Result) *NetworkResult {
	s := trained.Settings
	res := &NetworkResult{NetworkSettings: NetworkSettings{s.Hidden, s.Activation, s.Dropout, s.Members}, Optimizer: s.Method,
		Best: trained.Best, Planned: s.Epochs, LinearShare: trained.LinearShare}
	for _, e := range trained.History {
		res.Epochs = append(res.Epochs, Epoch(e))
	}
	return res
}

func (n networkProblem) result(trained *network.Result) *Result {
	epochs, s := len(trained.History)-1, trained.Settings
	res := &Result{
		Status: Status(trained.Status.String()), Message: trained.Message, Network: newNetworkResult(trained),
		Objective: trained.History[trained.Best].Training, Gap: math.NaN(), Iterations: epochs, Passes: float64(epochs * s.Members),
		Counts:   optim.Counts{Batches: trained.Steps * s.Members},
		ReadTime: n.encodedAt.Sub(n.began), FitTime: time.Since(n.encodedAt),
	}
	switch {
	case trained.Status == optim.Converged: // the held-out rows chose the epoch, and no test of a minimum was made
		res.Status = EarlyStopped
	case trained.Status == optim.Diverged:
		res.Message += "; lower the learning rate (the method's Rate)"
	case trained.Status == optim.Canceled && n.clock.OutOfTime():
		res.Status, res.Message = Status(optim.TimeLimit.String()), fmt.Sprintf("reached the time limit of %v", n.cfg.Options.MaxTime)
	}
	res.Message += fmt.Sprintf("; the model is that of epoch %d, whose held-out loss was least", trained.Best)
	if n.cfg.Optimizer == nil {
		res.Choice = optim.Describe(s.Method).Name
	}
	file := n.newFile(res, trained.Extra)
	file.Parts = trained.Parts
	file.Description += describeParts(trained)
	res.Model = n.modelOf(file)
	return res
}

func describeParts(trained *network.Result) string {
	s := trained.Settings
	networks := fmt.Sprintf("a network of %v %s units", s.Hidden, s.Activation)
	if s.Members > 1 {
		networks = fmt.Sprintf("the mean of %d networks of %v %s units", s.Members, s.Hidden, s.Activation)
	}
	switch share := trained.LinearShare; share {
	case 0:
		return ", by " + networks
	case 1:
		return ", by a linear score, which on held-out rows beat " + networks
	default:
		return fmt.Sprintf(", by a linear score (%.0f%%) and %s", 100*share, networks)
	}
}

// describeNetwork adds the metrics and the warnings, as far as time allows.
func (n networkProblem) describeNetwork(res *Result, trained *network.Result) error {
	if trained.Best == 0 && trained.Status == optim.Converged && trained.LinearShare == 0 {
		n.warn("no epoch lowered the held-out loss, so the network has learned nothing: the columns may say nothing of the target, or the rate may not suit")
	}
	if n.heldOut.Source == nil {
		if err := n.measureHeldOut(res, trained); err != nil {
			return err
		}
	}
	training, err := n.measure(res, n.training, n.heldOut)
	if err == nil && n.stopped() == nil {
		err = n.diagnoseTarget(training, n.schema.NumTerms())
	}
	if n.outOfTime(err) {
		return nil
	}
	return err
}

// measureHeldOut measures each member on the rows that it held out.
func (n networkProblem) measureHeldOut(res *Result, trained *network.Result) (err error) {
	rows := labelled{Data: n.training.Data}
	rows.Source, rows.Stop = trained.HeldOut, nil // they are few, and scored already
	if rows.totals, err = rows.Totals(); err != nil {
		return err
	}
	model := res.Model.measurable()
	model.Model = model.OnScores()
	measured, err := model.Measure(rows.Data, rows.totals, rows.Reducer == nil)
	res.Validation = newMetrics(measured, rows.totals)
	res.Validation.Weighted = n.cfg.BalanceClasses || n.schema.Weights != ""
	return err
}
