package train

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/optim"
)

// needsOnlyGradients reports whether a step is one gradient and one update.
// Searches, tests and observers need float64 and a second evaluation.
func needsOnlyGradients(method optim.Method, opts optim.Options) bool {
	d := optim.Describe(method)
	return d.MiniBatch && d.PresetSteps && opts.Observer == nil && opts.Converged == nil &&
		max(opts.GradTol, opts.StepTol, opts.FuncTol) <= 0 && opts.MaxEvals <= 0 && opts.MaxTime <= 0
}

// singleDriver runs a mini-batch method in float32, on the parameters' own memory.
type singleDriver struct {
	opts    optim.Options
	updater *optim.Updater[float32]
	engine  *program.Engine[float32]
	tensors []optim.Tensor[float32]
	grad    []float32
	value   float64
	began   time.Time

	// If the method averages, the nodes show the average and the updates go to
	// live. The watch notices when the loop writes to the nodes.
	averages    bool
	live, shown []float32
	watch       *program.Watch
}

func newSingleDriver(method optim.Method, opts optim.Options) (*singleDriver, error) {
	d := &singleDriver{opts: opts, averages: optim.Describe(method).Averages, value: math.NaN(), began: time.Now()}
	state := opts.State
	opts.State = nil
	var err error
	if d.updater, err = optim.NewUpdater[float32](method, opts); err != nil || len(state) == 0 {
		return d, err
	}
	if opts.State = state; d.averages {
		opts.State, d.live = cutWeights(state, len(d.updater.State()))
	}
	d.updater, err = optim.NewUpdater[float32](method, opts)
	return d, err
}

func (d *singleDriver) compile(cost *gorgonia.Node, params []*gorgonia.Node, seed uint64) error {
	read, err := program.ReadCost(cost, params)
	if err != nil {
		return err
	}
	engine := program.NewEngine[float32](read, d.opts.Threads)
	if _, err := engine.Params(); err != nil {
		return err
	}
	engine.Seed(seed)
	engine.Seek(uint64(d.updater.Steps()))
	if d.engine = engine; d.grad == nil {
		d.grad, d.tensors = make([]float32, read.Dim()), make([]optim.Tensor[float32], len(params))
	}
	clear(d.grad) // the new engine does not know which rows the old one wrote
	if d.averages {
		d.watch = program.NewWatch(params)
	}
	return nil
}

func (d *singleDriver) finished() bool {
	return d.opts.MaxIter > 0 && d.updater.Steps() >= d.opts.MaxIter
}

func (d *singleDriver) step() error {
	if d.finished() {
		return nil
	}
	if err := d.followParams(); err != nil {
		return err
	}
	value, err := d.engine.EvalRows(d.grad, d.live)
	if err != nil {
		return err
	}
	if math.IsNaN(value) || math.IsInf(value, 0) || !d.engine.Finite(d.grad) {
		return fmt.Errorf("in step %d the cost (%g) or its gradient is %w: the data hold such a value, or the rate is too high",
			d.updater.Steps()+1, value, optim.ErrNotFinite)
	}
	if err := d.update(); err != nil {
		return err
	}
	d.value = value
	d.updater.Record(value)
	d.engine.NextStep()
	return nil
}

// followParams restarts the average from the nodes if they no longer show it.
func (d *singleDriver) followParams() error {
	if !d.averages {
		return nil
	}
	if changed, err := d.watch.Changed(); err != nil || !changed {
		return err
	}
	views, err := d.engine.Params()
	if err != nil {
		return err
	}
	bound := slices.Concat(views...)
	d.shown = append(d.shown[:0], d.live...)
	if d.updater.Average(d.shown) != nil || !slices.Equal(bound, d.shown) {
		d.live, d.shown = bound, slices.Clone(bound)
		d.updater.RestartAverage()
	}
	return nil
}

func (d *singleDriver) update() error {
	views, err := d.engine.Params()
	if err != nil {
		return err
	}
	at := 0
	for i, values := range views {
		if d.averages {
			values = d.live[at:][:len(values)]
		}
		d.tensors[i] = optim.Tensor[float32]{Values: values, Grad: d.grad[at:][:len(values)], Rows: d.engine.Rows(i)}
		at += len(values)
	}
	if err := d.updater.Update(d.tensors); err != nil {
		return err
	}
	if d.averages {
		return d.showAverage(views)
	}
	return d.engine.StoreParams()
}

func (d *singleDriver) showAverage(views [][]float32) error {
	copy(d.shown, d.live)
	if err := d.updater.Average(d.shown); err != nil {
		return err
	}
	rest := d.shown
	for _, values := range views {
		rest = rest[copy(values, rest):]
	}
	if err := d.engine.StoreParams(); err != nil {
		return err
	}
	_, err := d.watch.Changed() // our own write is no change
	return err
}

func (d *singleDriver) cost() float64 { return d.value }

func (d *singleDriver) result() *optim.Result {
	steps := d.updater.Steps()
	views, _ := d.engine.Params() // without values X is empty, and the next step says why
	r := &optim.Result{X: widen(slices.Concat(views...)), F: d.value, Grad: widen(d.grad), Iterations: steps,
		Counts: optim.Counts{Evaluations: steps, Gradients: steps}, Elapsed: time.Since(d.began)}
	r.GradNorm = floats.Norm(r.Grad, 2)
	if d.finished() {
		r.Status, r.Message = optim.IterationLimit, fmt.Sprintf("reached the iteration limit of %d", steps)
	}
	return r
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	kernel.Convert(wide, values)
	return wide
}

// state is the updater's, followed by the live weights if the nodes do not hold them.
func (d *singleDriver) state() []byte {
	state, _ := binary.Append(d.updater.State(), binary.LittleEndian, d.live) // it takes any []float32
	return state
}

// cutWeights undoes state. Weights that do not fit are dropped by followParams.
func cutWeights(state []byte, size int) ([]byte, []float32) {
	size = min(size, len(state))
	weights := make([]float32, (len(state)-size)/4)
	_, _ = binary.Decode(state[size:], binary.LittleEndian, weights) // the lengths agree
	return state[:size], weights
}
