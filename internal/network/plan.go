package network

import (
	"cmp"
	"math"
	"slices"

	"github.com/descent/descent/models"
	"github.com/descent/descent/optim"
)

// DefaultMethod is the optimizer that measured best.
var DefaultMethod optim.Method = optim.Muon{}

// size is the defaults for tables of up to so many rows. A small table gains most
// from many members, and a large one from wide layers.
type size struct {
	rows                  float64
	members, units, batch int
	leastEpochs           int
}

var sizes = []size{
	{3_000, 6, 64, 128, 8},
	{10_000, 4, 64, 256, 8},
	{30_000, 2, 64, 256, 8},
	{100_000, 2, 64, 512, 8},
	{1e6, 2, 128, 1024, 4},
	{math.Inf(1), 1, 256, 2048, 3},
}

// Plan returns the settings with their defaults filled in, and the steps of an epoch.
func (s *Setup) Plan(set Settings) (_ Settings, steps int) {
	rows := s.Totals.Rows
	preset := sizes[slices.IndexFunc(sizes, func(z size) bool { return rows <= z.rows })]
	// A vector for each of very many words or levels would make a huge model.
	const mostGathered = 2_000_000
	gathered := max(s.gatheredColumns(), 1)
	preset.units = min(preset.units, max(mostGathered/gathered/16*16, 16))
	preset.members = min(preset.members, max(mostGathered/gathered/preset.units, 1))
	if len(set.Hidden) == 0 {
		set.Hidden = []int{preset.units, preset.units}
	}
	set.Activation, set.Members = cmp.Or(set.Activation, models.ReLU), cmp.Or(set.Members, preset.members)
	if set.HeldOut = cmp.Or(set.HeldOut, min(0.125, max(1500/rows, 0.02), 50_000/rows)); s.Validation != nil {
		set.HeldOut = 0
	}
	if set.Method == nil {
		set.Method = DefaultMethod
	}
	training := rows * (1 - set.HeldOut)
	batch := cmp.Or(optim.Describe(set.Method).BatchSize, min(preset.batch, max(int(training/4), 8)))
	steps = max(int(math.Ceil(training/float64(batch))), 1)
	if set.Epochs == 0 {
		set.Epochs = s.epochs(preset)
		set.Patience = cmp.Or(set.Patience, max(int(0.25*float64(set.Epochs)), 3))
	}
	if s.lazy() { // an average would visit every weight in every step
		set.Method = optim.Adjust(set.Method, func(o *optim.Settings) { o.EMA = cmp.Or(o.EMA, optim.Off) })
	}
	set.Method = completed(set.Method, batch, steps, set.Epochs)
	return set, steps
}

// epochs gives a table of 10,000 rows about a million rows' work, and larger ones
// slowly more. Rows that are dear, as with many columns, are seen less often.
func (s *Setup) epochs(preset size) int {
	const usualInputs, gatheredCost = 300, 4
	rows := s.Totals.Rows
	inputs := float64(s.inputs.width+preset.units) + gatheredCost*s.gathered()
	seen := 1e6 * math.Pow(rows/10_000, 0.3) * min(1, usualInputs/inputs)
	return int(min(max(math.Ceil(seen/rows/float64(preset.members)), float64(preset.leastEpochs)), 150))
}

// completed sets what the method leaves unset to values that suit a network. A
// constant schedule counts as unset unless it has a Factor.
func completed(method optim.Method, batch, steps, epochs int) optim.Method {
	d := optim.Describe(method)
	return optim.Adjust(method, func(o *optim.Settings) {
		// At the rate 0.01 the decay forgets over 200 steps, or 7 epochs if that is longer.
		rate, decay := min(10*d.DefaultRate, 1), 0.5*min(1, 30/float64(steps))
		momentum, schedule := 0.8, optim.Linear
		switch {
		case !d.Adaptive:
			rate, decay, momentum, o.Clip = 0.05, decay/100, 0.9, cmp.Or(o.Clip, 1)
		case d.Averages && d.EMA <= 0: // its own average stands in for a falling rate
			decay, momentum, schedule = 1.6*decay, 0.95, optim.Constant
		}
		o.Rate, o.WeightDecay = cmp.Or(o.Rate, rate), cmp.Or(o.WeightDecay, decay)
		o.Momentum, o.BatchSize = cmp.Or(o.Momentum, momentum), batch
		o.Beta2 = cmp.Or(o.Beta2, 0.99)
		o.EMA = cmp.Or(o.EMA, max(1-20/float64(steps*epochs), 0))
		if o.Schedule.Kind == optim.Constant && o.Schedule.Factor == 0 {
			o.Schedule.Kind = schedule
		}
		if kind := o.Schedule.Kind; o.Schedule.Warmup == 0 && kind != optim.OneCycle && kind != optim.WarmupStableDecay {
			o.Schedule.WarmupShare = cmp.Or(o.Schedule.WarmupShare, 0.03)
		}
		o.Schedule.StepsPerEpoch = steps
	})
}
