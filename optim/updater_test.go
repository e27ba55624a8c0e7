package optim_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/descent/descent/optim"
)

// reference reads what testdata/updates.py wrote.
func reference(t *testing.T, name string) []float64 {
	t.Helper()
	var all map[string][]float64
	text, err := os.ReadFile("testdata/updates.json")
	if err != nil || json.Unmarshal(text, &all) != nil {
		t.Fatal("cannot read the reference: ", err)
	}
	return all[name]
}

var referenceMethods = map[string]optim.Method{
	"sgd":           optim.SGD{Rate: 0.1, Momentum: 0.9, Clip: 3},
	"adam":          optim.Adam{Rate: 0.1},
	"adamw":         &optim.AdamW{Rate: 0.1, WeightDecay: 0.1},
	"adamw-ema":     optim.AdamW{Rate: 0.1, WeightDecay: 0.1, EMA: 0.7},
	"schedule-free": optim.ScheduleFree{Rate: 0.1, WeightDecay: 0.1, Schedule: optim.Schedule{Warmup: 1, StepsPerEpoch: 3}},
	"prodigy":       optim.Prodigy{Rate: 20, WeightDecay: 0.1},
	"muon":          optim.Muon{Rate: 0.1, WeightDecay: 0.1},
}

// trainee is the problem of testdata/updates.py, for tensors of any shapes.
type trainee[T float32 | float64] struct {
	*optim.Updater[T]
	t       *testing.T
	x, grad []T
	tensors []optim.Tensor[T]
}

func newTrainee[T float32 | float64](t *testing.T, m optim.Method, opts optim.Options) *trainee[T] {
	t.Helper()
	u, err := optim.NewUpdater[T](m, opts)
	if err != nil {
		t.Fatal(err)
	}
	var ends []int
	n := 0
	for _, shape := range opts.Shapes {
		n += shape[0] * append(shape, 1)[1]
		ends = append(ends, n)
	}
	r, from := &trainee[T]{Updater: u, t: t, x: make([]T, n), grad: make([]T, n)}, 0
	for _, to := range ends {
		r.tensors, from = append(r.tensors, optim.Tensor[T]{Values: r.x[from:to], Grad: r.grad[from:to]}), to
	}
	for i := range r.x {
		r.x[i] = T(math.Cos(float64(i)))
	}
	return r
}

func (r *trainee[T]) step() {
	for i, x := range r.x {
		at := float64(i)
		r.grad[i] = T((1+at/4)*(float64(x)-math.Sin(2*at)) + 0.3*math.Sin(float64(r.Steps())+at))
	}
	if err := r.Update(r.tensors); err != nil {
		r.t.Fatal(err)
	}
}

func (r *trainee[T]) result() (result []float64) {
	x := slices.Clone(r.x)
	if err := r.Average(x); err != nil {
		r.t.Fatal(err)
	}
	for _, v := range x {
		result = append(result, float64(v))
	}
	return result
}

func followsReference[T float32 | float64](t *testing.T, name string, tolerance float64) {
	opts := optim.Options{Shapes: [][]int{{2, 3}, {3, 2}, {2}}}
	r := newTrainee[T](t, referenceMethods[name], opts)
	var got []float64
	for k := range 6 {
		r.step()
		got = append(got, r.result()...)
		if k == 2 { // the rest of the run is a resumed one
			x := r.x
			opts.State = r.State()
			r = newTrainee[T](t, referenceMethods[name], opts)
			copy(r.x, x)
		}
	}
	wantNear(t, name, got, tolerance, reference(t, name)...)
}

func TestUpdatesFollowTheReference(t *testing.T) {
	for name := range referenceMethods {
		tolerance := 1e-10
		if name == "sgd" {
			tolerance = 1e-6 // PyTorch adds this to the length that it clips by
		}
		followsReference[float64](t, name, tolerance)
		if name == "prodigy" {
			tolerance = 1e-3 // its first steps move x by few of float32's last digits
		}
		followsReference[float32](t, name, max(tolerance, 1e-5))
	}
}

func TestSchedulesFollowPyTorch(t *testing.T) {
	stable := slices.Concat(vec(0.5, 1), slices.Repeat(vec(1), 10), vec(8.0/9, 7.0/9, 6.0/9, 5.0/9, 4.0/9, 3.0/9, 2.0/9, 1.0/9))
	for s, want := range map[optim.Schedule][]float64{
		{Kind: optim.Linear, StepsPerEpoch: 4}:                         reference(t, "linear"),
		{Kind: optim.OneCycle, StepsPerEpoch: 5, Epochs: 4}:            reference(t, "one-cycle"),
		{Kind: optim.WarmupStableDecay, WarmupShare: 0.1, Factor: 0.5}: stable,
	} {
		r := newTrainee[float64](t, optim.Adam{Rate: 1, Schedule: s}, optim.Options{Shapes: [][]int{{1}}, MaxIter: 20})
		its, _ := trace(t, valley, vec(1, 1), optim.Adam{Rate: 1, Schedule: s}, optim.Options{MaxIter: 20})
		for k := range want {
			r.step()
			wantNear(t, s.Kind.String(), vec(r.Rate(), its[k+1].Step), 1e-14, want[k], want[k])
		}
	}
}

func TestUpdatesIgnoreThreadsAndAllocateNothing(t *testing.T) {
	for name, m := range referenceMethods {
		var results [][]float64
		for _, threads := range []int{1, 3} {
			r := newTrainee[float32](t, m, optim.Options{Shapes: [][]int{{9, 4000}, {5}}, Threads: threads})
			r.step()
			r.step()
			results = append(results, r.result())
			if threads == 1 && testing.AllocsPerRun(2, r.step) > 0 {
				t.Errorf("%s allocates", name)
			}
		}
		if !slices.Equal(results[0], results[1]) {
			t.Errorf("%s depends on the threads", name)
		}
	}
}

func TestUpdaterLeavesUnlistedRows(t *testing.T) {
	opts := optim.Options{Shapes: [][]int{{3, 2}}}
	whole, some := newTrainee[float32](t, optim.AdamW{}, opts), newTrainee[float32](t, optim.Muon{Momentum: 0.9, WeightDecay: 0.01}, opts)
	want := some.result()
	some.tensors[0].Rows = []int32{1}
	whole.step()
	some.step()
	copy(want[2:4], whole.result()[2:])
	wantNear(t, "x", some.result(), 0, want...)
}

func TestUpdaterRefuses(t *testing.T) {
	shapes := [][]int{{2}}
	state := newTrainee[float32](t, optim.Adam{}, optim.Options{Shapes: shapes}).State()
	for _, c := range []struct {
		m    optim.Method
		opts optim.Options
	}{
		{optim.LBFGS{}, optim.Options{Shapes: shapes}}, {optim.SGD{LineSearch: true}, optim.Options{Shapes: shapes}},
		{optim.Adam{}, optim.Options{}}, {optim.Adam{}, optim.Options{Shapes: [][]int{{0}}}}, {optim.Muon{EMA: 1}, optim.Options{Shapes: shapes}},
		{optim.AdamW{}, optim.Options{Shapes: shapes, State: state}}, {optim.Adam{}, optim.Options{Shapes: shapes, State: state[:len(state)-1]}},
		{optim.Adam{EMA: 0.5}, optim.Options{Shapes: shapes, State: state}},
	} {
		if _, err := optim.NewUpdater[float32](c.m, c.opts); !errors.Is(err, optim.ErrSettings) {
			t.Errorf("%s with %v: %v", name(c.m), c.opts.Shapes, err)
		}
	}
	r := newTrainee[float32](t, optim.Adam{}, optim.Options{Shapes: shapes})
	if r.Update(nil) == nil || r.Update([]optim.Tensor[float32]{{Values: r.x}}) == nil || r.Update([]optim.Tensor[float32]{{Values: r.x, Grad: r.grad, Rows: []int32{2}}}) == nil {
		t.Error("tensors of the wrong form were accepted")
	}
}

func TestAResumedRunEqualsAnUnbrokenOne(t *testing.T) {
	r := newRegression(1, 100, 6, 1, logistic)
	plateau, cycle := optim.Schedule{Kind: optim.Plateau, Epochs: 1}, optim.Schedule{Kind: optim.OneCycle}
	forEach(t, []optim.Method{
		optim.SGD{LineSearch: true, Momentum: 0.5}, optim.Adam{Rate: 1, Schedule: plateau}, optim.AdamW{Rate: 0.1, EMA: 0.9, Schedule: cycle},
		optim.ScheduleFree{Rate: 0.1}, optim.Prodigy{}, optim.Muon{Rate: 0.1},
	}, func(t *testing.T, m optim.Method) {
		var state []byte
		opts := optim.Options{MaxIter: 9, Shapes: [][]int{{2, 3}}, Observer: func(it optim.Iteration) error {
			if it.Iter == 5 {
				state = it.State()
			}
			return nil
		}}
		unbroken := minimize(t, r, r.zeros(), m, opts)
		opts.State = state
		resumed := minimize(t, r, r.zeros(), m, opts)
		if wantNear(t, "x", resumed.X, 0, unbroken.X...); resumed.Batches >= unbroken.Batches || unbroken.F >= math.Ln2 {
			t.Errorf("f = %g, after %d batches and %d", unbroken.F, unbroken.Batches, resumed.Batches)
		}
	})
}
