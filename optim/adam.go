package optim

import (
	"cmp"
)

// Adam is the method of Kingma and Ba (2015). It keeps running means m of the
// mini-batch gradient and v of its square, corrects them for having started at
// zero, and updates x ← x − rate·m/(√v + Epsilon).
//
// Use it for networks and for many rows, when two or three digits are enough.
// Its steps do not depend on the scale of f. An update costs one gradient of a
// batch, and it keeps two vectors. An iteration is an epoch, as for [SGD].
type Adam struct {
	Rate      float64 // default 0.001
	Beta1     float64 // the decay of m; default 0.9, and Off for none
	Beta2     float64 // the decay of v; default 0.999
	Epsilon   float64 // default 1e-8
	BatchSize int     // default 32
	Seed      uint64  // of the shuffle
	Schedule  Schedule
	Clip      float64 // as in SGD
	EMA       float64 // as in SGD
}

func (Adam) traits() traits {
	return traits{name: "adam", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 0.001}
}

func (m Adam) recipe() recipe {
	return recipe{mover: byMoments, beta1: orOff(m.Beta1, 0.9), beta2: cmp.Or(m.Beta2, 0.999), epsilon: cmp.Or(m.Epsilon, 1e-8)}
}

func (m Adam) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Beta1, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		beta2: &m.Beta2, clip: &m.Clip, ema: &m.EMA})
	return m
}

func (m Adam) validate() error       { return validateBatchMethod(m) }
func (m Adam) start(r *run) iterator { return newEpochs(r, m) }

// AdamW is [Adam] with the decoupled weight decay of Loshchilov and Hutter
// (2019): each update first multiplies x by 1 − rate·WeightDecay. Use it for
// networks, which that restrains better than a penalty in the loss. It costs the
// same as Adam.
type AdamW struct {
	Rate        float64 // default 0.001
	WeightDecay float64 // default 0.01, and Off for none
	Beta1       float64 // the decay of m; default 0.9, and Off for none
	Beta2       float64 // the decay of v; default 0.999
	Epsilon     float64 // default 1e-8
	BatchSize   int     // default 32
	Seed        uint64  // of the shuffle
	Schedule    Schedule
	Clip        float64 // as in SGD
	EMA         float64 // as in SGD
}

func (AdamW) traits() traits {
	return traits{name: "adamw", kind: miniBatch, stochastic: true, rated: true, adaptive: true, defaultRate: 0.001}
}

func (m AdamW) recipe() recipe {
	return recipe{mover: byMoments, beta1: orOff(m.Beta1, 0.9), beta2: cmp.Or(m.Beta2, 0.999), epsilon: cmp.Or(m.Epsilon, 1e-8), weightDecay: orOff(m.WeightDecay, 0.01)}
}

func (m AdamW) edit(change func(fields)) Method {
	change(fields{rate: &m.Rate, momentum: &m.Beta1, batchSize: &m.BatchSize, seed: &m.Seed, schedule: &m.Schedule,
		beta2: &m.Beta2, clip: &m.Clip, ema: &m.EMA, weightDecay: &m.WeightDecay})
	return m
}

func (m AdamW) validate() error       { return validateBatchMethod(m) }
func (m AdamW) start(r *run) iterator { return newEpochs(r, m) }
