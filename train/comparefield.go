package train

import (
	"context"
	"slices"
	"strconv"

	"github.com/descent/descent/optim"
)

// defaultField scales its rates by L, so that they mean the same on any problem.
func (o *Objective) defaultField(ctx context.Context, epochs int, seed uint64) ([]Entry, error) {
	step, move, err := o.firstStep(ctx)
	if err != nil {
		return nil, err
	}
	rate := func(times float64) float64 { return significant(times*step, 3) }
	field := []Entry{
		{"gd fixed 0.1/L", optim.GD{Step: optim.Fixed{Rate: rate(0.1)}}},
		{"gd fixed 1/L", optim.GD{Step: optim.Fixed{Rate: rate(1)}}},
		{"gd fixed 1.9/L", optim.GD{Step: optim.Fixed{Rate: rate(1.9)}}},
		{"gd fixed 10/L", optim.GD{Step: optim.Fixed{Rate: rate(10)}}},
		{"gd decay from 1.9/L", optim.GD{Step: optim.Decay{Rate: rate(1.9), Factor: 0.99, Every: 250}}},
		{"gd exact", optim.GD{Step: optim.Exact{}}},
		{"gd armijo-v1", optim.GD{Step: optim.ArmijoV1{}}},
		{"gd armijo-v2", optim.GD{Step: optim.ArmijoV2{}}},
		{"gd armijo-v3", optim.GD{Step: optim.ArmijoV3{}}},
		{"gd armijo-v4", optim.GD{Step: optim.ArmijoV4{}}},
		{"gd auto", optim.GD{}},
		{"gd bb1", optim.GD{Step: optim.BB{}}},
		{"gd bb2", optim.GD{Step: optim.BB{Short: true}}},
		{"nesterov fixed 1/L", optim.Nesterov{Step: optim.Fixed{Rate: rate(1)}}},
		{"nesterov auto", optim.Nesterov{}},
		{"cg fr", optim.CG{Beta: optim.FletcherReeves}},
		{"cg pr", optim.CG{Beta: optim.PolakRibiere}},
		{"cg hs", optim.CG{Beta: optim.HestenesStiefel}},
		{"lbfgs", optim.LBFGS{}},
		{"newton-cg", optim.NewtonCG{}},
		{"trust-region", optim.TrustRegion{}},
	}
	if o.affordsNewton() {
		field = append(field, Entry{"newton", optim.Newton{}})
	}
	cosine, batch := optim.Schedule{Kind: optim.Cosine, Epochs: epochs}, o.batchSize()
	if o.rows() > 0 {
		field = append(field,
			Entry{"sgd momentum", optim.SGD{Rate: rate(0.1), Momentum: 0.9, BatchSize: batch, Seed: seed, Schedule: cosine}},
			Entry{"sgd armijo", optim.SGD{LineSearch: true, BatchSize: batch, Seed: seed, Schedule: cosine}},
			Entry{"adam", optim.Adam{Rate: significant(move/4, 3), BatchSize: batch, Seed: seed, Schedule: cosine}})
	}
	return slices.DeleteFunc(field, func(e Entry) bool { return o.accepts(e.Method) != nil }), nil
}

// affordsNewton reports whether a dense Hessian is small enough or not needed.
func (o *Objective) affordsNewton() bool {
	const mostWithHessian, mostByColumns = 1000, 200
	_, has := o.F.(optim.Hessianer)
	if capable, asks := o.F.(optim.Capable); asks && !capable.Can(optim.CanHessian) {
		has = false
	}
	return !o.smooth() || len(o.Start) <= mostByColumns || has && len(o.Start) <= mostWithHessian
}

// significant rounds x to so many decimal digits.
func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // at worst it is infinite
	return rounded
}
