package network

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/descent/descent/internal/kernel"
	"github.com/descent/descent/internal/matrix"
	"github.com/descent/descent/internal/program"
	"github.com/descent/descent/optim"
)

var (
	errOverflow = errors.New("the loss overflowed")
	errStopped  = errors.New("the run was told to stop")
)

// member is one of the networks whose scores are averaged.
type member struct {
	*Run
	seed     uint64
	feeder   *feeder
	held     selection
	training int // rows in this process

	graph   *graph
	engine  *program.Engine[float32]
	updater *optim.Updater[float32]
	tensors []optim.Tensor[float32]
	shared  []float64 // what processes add up at each step

	theta, grad  []float32
	result, best []float32 // the weights to predict with: now, and in the best epoch

	trainingLoss, heldLoss, heldWeight float64 // sums over the last epoch
}

func (r *Run) newMember(number, threads int) (*member, error) {
	set := r.settings
	m := &member{Run: r, seed: rand.NewPCG(set.Seed, uint64(number)).Uint64(), held: r.validation, training: matrix.Rows(r.Data.Source)}
	f := fold{share: set.HeldOut}
	_, f.start = math.Modf(float64(set.SplitSeed%1024)*math.Sqrt2 + float64(number)*f.share)
	var err error
	if m.feeder = r.newFeeder(f); f.share > 0 {
		if m.held, m.training, err = r.heldOut(f); err != nil {
			return nil, err
		}
	}
	if m.graph, err = r.newGraph(r.arch, set, max(ceilDiv(m.training, r.steps), 2)); err != nil {
		return nil, err
	}
	cost, err := program.Options{Sparse: m.graph.sparseInputs}.ReadCost(m.graph.cost, m.graph.params)
	if err != nil {
		return nil, err
	}
	m.engine = program.NewEngine[float32](cost, threads)
	m.engine.Seed(m.seed + uint64(r.Rank))
	m.theta, m.grad = r.arch.start(rand.New(rand.NewPCG(m.seed, math.MaxUint64))), make([]float32, r.arch.size)
	m.result, m.best = slices.Clone(m.theta), slices.Clone(m.theta)
	for _, p := range r.arch.all {
		m.tensors = append(m.tensors, optim.Tensor[float32]{Values: p.of(m.theta), Grad: p.of(m.grad)})
	}
	return m, m.startUpdater(threads, nil)
}

func (m *member) startUpdater(threads int, state []byte) (err error) {
	opts := optim.Options{Shapes: m.arch.shapes(), MaxIter: m.settings.Epochs * m.steps, Threads: threads, State: state}
	m.updater, err = optim.NewUpdater[float32](m.settings.Method, opts)
	return err
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// train runs an epoch, in which each process spreads its rows evenly over the steps.
func (m *member) train(epoch int) error {
	m.feeder.begin(m.seed+uint64(m.Rank), uint64(epoch))
	m.trainingLoss = 0
	for step, left := 0, m.training; step < m.steps; step++ {
		rows := left / (m.steps - step)
		left -= rows
		value, err := m.gradient(rows)
		if err != nil {
			return err
		}
		if value, err = m.combine(value); err != nil {
			return err
		}
		if total := value + float64(kernel.Sum(m.arch.biases[0].of(m.grad))); math.IsNaN(total) || math.IsInf(total, 0) {
			return errOverflow
		}
		if err := m.updater.Update(m.tensors); err != nil {
			return err
		}
		m.updater.Record(value)
		m.engine.NextStep()
		m.trainingLoss += (value - m.trainingLoss) / float64(step+1)
	}
	return nil
}

// gradient returns this process's part of the mean loss of the next batch.
func (m *member) gradient(rows int) (float64, error) {
	if rows == 0 {
		clear(m.grad)
		return 0, nil
	}
	var sparse *program.Sparse[float32]
	for _, input := range m.graph.sparseInputs {
		sparse = m.engine.Sparse(input)
		sparse.Reset()
	}
	for m.graph.filled < rows {
		dealt, err := m.feeder.deal(rows - m.graph.filled)
		if err != nil {
			return 0, err
		}
		m.graph.append(sparse, dealt, float64(m.steps)/(m.Totals.Weight*(1-m.settings.HeldOut)))
	}
	m.graph.finish(&m.feeder.order.labels)
	if !m.arch.lazy || m.Ranks > 1 {
		return m.engine.Eval(m.grad, m.theta)
	}
	value, err := m.engine.EvalRows(m.grad, m.theta)
	for i := range m.tensors {
		m.tensors[i].Rows = m.engine.Rows(i)
	}
	return value, err
}

// combine adds up the loss and the gradient of all processes, which also agree
// on whether to stop.
func (m *member) combine(value float64) (float64, error) {
	stop := m.ctx.Err() != nil
	if m.Ranks > 1 {
		m.shared = append(append(m.shared[:0], value, 0), make([]float64, len(m.grad))...)
		if kernel.Convert(m.shared[2:], m.grad); stop {
			m.shared[1] = 1
		}
		if err := m.Data.Reduce(m.shared); err != nil {
			return 0, err
		}
		kernel.Convert(m.grad, m.shared[2:])
		value, stop = m.shared[0], m.shared[1] > 0
	}
	if stop {
		return 0, errStopped
	}
	return value, nil
}

// judge measures the held-out loss of the weights that the member would now give.
func (m *member) judge(j *judge) (err error) {
	copy(m.result, m.theta)
	if err := m.updater.Average(m.result); err != nil {
		return err
	}
	m.heldLoss, m.heldWeight = 0, 0
	for _, i := range m.held.rows {
		m.heldWeight += m.held.labels.Weight[i] / m.meanWeight()
	}
	return j.run(j.cost, m.held, m.result, func(_ selection, output []float32) { m.heldLoss += float64(output[0]) })
}

func (s *Setup) meanWeight() float64 { return s.Totals.Weight / s.Totals.Rows }

// judge runs a network without dropout. It serves one member at a time.
type judge struct {
	*graph
	cost, scores *program.EvaluatorOf[float32]
}

func (r *Run) newJudge(rows, threads int) (*judge, error) {
	n, err := r.newGraph(r.arch, r.settings, max(ceilDiv(rows, max(ceilDiv(rows, 512), 1)), 2))
	if err != nil {
		return nil, err
	}
	j, opts := &judge{graph: n}, program.Options{Sparse: n.sparseInputs, Evaluation: true}
	if j.cost, err = program.NewForward[float32](n.cost, n.params, opts, threads); err != nil {
		return nil, err
	}
	j.scores, err = program.NewForward[float32](n.scores, n.params, opts, threads)
	return j, err
}

func (j *judge) run(e *program.EvaluatorOf[float32], rows selection, theta []float32, use func(rows selection, output []float32)) error {
	for chunk := range slices.Chunk(rows.rows, j.rows) {
		var sparse *program.Sparse[float32]
		for _, input := range j.sparseInputs {
			sparse = e.Sparse(input)
			sparse.Reset()
		}
		j.append(sparse, selection{rows.page, chunk}, 1/j.meanWeight())
		j.finish(&rows.labels)
		if err := e.Run(theta); err != nil {
			return err
		}
		use(selection{rows.page, chunk}, e.Output(0))
	}
	return nil
}
