package train

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/autodiff"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/optim"
)

// stepperDriver runs any method, in float64. It is also the method's function,
// so that the graph behind it can be replaced.
type stepperDriver struct {
	*autodiff.Function
	method  optim.Method
	opts    optim.Options
	stepper *optim.Stepper

	params                []*gorgonia.Node
	dataWatch, paramWatch *program.Watch
}

func (d *stepperDriver) compile(cost *gorgonia.Node, params []*gorgonia.Node, seed uint64) error {
	f, x, err := compileAtBoundValues(autodiff.Options{Threads: d.opts.Threads, Seed: seed}, cost, params)
	if err != nil {
		return err
	}
	read, err := program.ReadCost(cost, params)
	if err != nil {
		return err
	}
	unmoved := d.stepper != nil && d.lastWrote(x)
	d.Function, d.params = f, params
	d.dataWatch, d.paramWatch = program.NewWatch(read.Data()), program.NewWatch(params)
	if unmoved { // the method keeps the digits that float32 nodes lack
		_, err = d.paramWatch.Changed()
	}
	if d.stepper != nil {
		return cmp.Or(err, d.stepper.Changed(nil))
	}
	if d.stepper, err = optim.NewStepper(d, x, d.method, d.opts); err != nil {
		return err
	}
	for range d.stepper.Current().Iter { // a resumed run goes on with its random draws
		f.NextStep()
	}
	return nil
}

// lastWrote reports whether x is what the last step left in the nodes.
func (d *stepperDriver) lastWrote(x []float64) bool {
	moved, watchErr := d.paramWatch.Changed()
	old, err := d.Params()
	return !moved && watchErr == nil && err == nil && slices.Equal(old, x)
}

func (d *stepperDriver) step() error {
	if err := d.followChanges(); err != nil {
		return err
	}
	status, err := d.stepper.Step(context.Background())
	if err == nil && status == optim.Diverged {
		err = fmt.Errorf("diverged: %s", d.stepper.Result().Message)
	}
	if err != nil {
		// The method may have moved, so the next step starts from the nodes.
		d.paramWatch = program.NewWatch(d.params)
		return err
	}
	if err := d.SetParams(d.stepper.Current().X); err != nil {
		return err
	}
	d.NextStep()
	_, err = d.paramWatch.Changed() // our own write is no change
	return err
}

// followChanges tells the method what the loop has changed since the last step.
func (d *stepperDriver) followChanges() error {
	newData, err := d.dataWatch.Changed()
	if err != nil {
		return err
	}
	if newData || d.Random() {
		if err := d.stepper.Changed(nil); err != nil {
			return err
		}
	}
	moved, err := d.paramWatch.Changed()
	if err != nil || !moved {
		return err
	}
	x, err := d.Params()
	if err == nil {
		err = d.stepper.Changed(x)
	}
	if err != nil { // the change has not been followed, so it must be seen again
		d.paramWatch = program.NewWatch(d.params)
	}
	return err
}

func (d *stepperDriver) cost() float64         { return d.stepper.Current().F }
func (d *stepperDriver) result() *optim.Result { return d.stepper.Result() }
func (d *stepperDriver) state() []byte         { return d.stepper.Current().State() }
