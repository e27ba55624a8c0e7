// Package network trains the form "network": a few small networks, each with
// rows of its own held out, whose scores are averaged. Each is a Gorgonia graph
// on the float32 engine, moved by one of optim's mini-batch methods.
package network

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/objective"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// ErrTooFewRows is returned if no rows can be held out, or none be left to learn from.
var ErrTooFewRows = errors.New("there are too few rows for a network, which holds some out to choose its epoch")

// ErrTooLarge is wrapped by the error for a network of too many weights.
var ErrTooLarge = errors.New("the network is too large")

// Problem is the rows to learn from, and their loss.
type Problem struct {
	Data   objective.Data
	Totals objective.Totals
	Loss   *objective.Loss
	// Units has the size of a unit of each dense column, and the place of its zero,
	// in the file. It may be empty.
	Units []Unit
	// Validation, if set, is this process's rows for choosing the epoch. Then no
	// training row is held out.
	Validation matrix.Source
	// Rank numbers this process among Ranks, which may be zero for one alone.
	Rank, Ranks int
	// Memory limits the bytes of prepared rows that are kept; zero means a default.
	Memory int64
}

// Unit says that an encoded value x stands for Center + Scale·x.
type Unit struct{ Center, Scale float64 }

// Settings override what would follow from the data. Zero means the default.
type Settings struct {
	Hidden     []int
	Activation models.Activation
	Dropout    float64
	Members    int
	Epochs     int
	// Patience is how many epochs may pass without a better held-out loss. It may
	// be optim.Off, and is so by default if Epochs is set.
	Patience int
	// HeldOut is the share of the rows that each member holds out.
	HeldOut float64
	// Method is a mini-batch method. Its unset fields get the network's defaults.
	Method optim.Method
	// Seed decides the first weights, the batches and the dropout, and SplitSeed
	// the rows that are held out.
	Seed, SplitSeed uint64
	// Threads bounds the cores, in place of the problem's own bound.
	Threads int
	// Blend lets a linear model take a share of the score, if held-out rows favour it.
	Blend bool

	// Observer sees the start and the end of each epoch. An error ends the run.
	Observer func(Epoch, *Run) error
	// State resumes a run from Run.State.
	State []byte
}

// Epoch is the record of one epoch. The start is epoch 0.
type Epoch struct {
	Number int
	// Training is the mean loss of the epoch's batches, with dropout, and HeldOut
	// that of the held-out rows at its end.
	Training, HeldOut float64
	Rate              float64 // of the last update
	Elapsed           time.Duration
}

// Iteration shows the epoch to an observer of package optim, with the held-out loss as F.
func (e Epoch) Iteration() optim.Iteration {
	return optim.Iteration{Iter: e.Number, F: e.HeldOut, GradNorm: math.NaN(), Step: e.Rate, Evaluations: e.Number, Elapsed: e.Elapsed}
}

// Result is a trained network.
type Result struct {
	// Settings are those that were used, with the defaults filled in.
	Settings Settings
	// Status is Converged if the run ended as planned. Otherwise it is Diverged,
	// Canceled or Stopped. The weights are always the best epoch's.
	Status  optim.Status
	Message string
	History []Epoch
	Best    int // an epoch's number
	Steps   int // of each member
	// LinearShare is the linear model's share of the score.
	LinearShare float64

	Parts []saved.Part
	Extra []float64 // the family's extra parameters
	// HeldOut has this process's held-out rows. Their dense columns are their scores,
	// without the offset, by the members that did not learn from them.
	HeldOut *matrix.Matrix
}

// Setup is a problem with its rows prepared, for any number of runs at once.
type Setup struct {
	Problem
	target targetScale
	// The scores and the variables of the extra parameters that suit the target alone.
	intercepts, extraStart []float64
	inputs                 *inputs
	cached                 *page // all rows, if they are few enough to keep
}

// Prepare learns how to present the rows to a network.
func Prepare(p Problem) (*Setup, error) {
	s := &Setup{Problem: p}
	s.Ranks, s.Memory = max(p.Ranks, 1), cmp.Or(p.Memory, 512<<20)
	var err error
	if s.Totals.Rows < 8 {
		return nil, ErrTooFewRows
	}
	if s.target, err = s.scaleTarget(); err != nil {
		return nil, err
	}
	s.intercepts = p.Loss.Intercepts(s.Totals)
	s.extraStart = p.Loss.ExtraStart(s.Totals.ClassWeight)
	if s.inputs, err = s.learnInputs(); err != nil {
		return nil, err
	}
	if p.Data.InMemory() && s.rowBytes()*int64(matrix.Rows(p.Data.Source)) <= s.Memory {
		s.cached, err = s.readAll(p.Data.Source)
	}
	return s, err
}

func (s *Setup) layout() matrix.Layout { return s.Data.Source.Layout() }

// gathered returns the mean number of a row's entries that are not dense.
func (s *Setup) gathered() float64 {
	return s.Totals.Entries/s.Totals.Rows - float64(s.layout().Dense) + 2*float64(s.inputs.fine)
}

func (s *Setup) rowBytes() int64 { return int64(4*s.inputs.width) + int64(8*s.gathered()) + 48 }
