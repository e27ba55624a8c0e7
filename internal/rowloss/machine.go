package rowloss

import "github.com/descent/descent/internal/program"

// Machine runs a Program on tiles of rows, one call at a time.
//
// Every argument is a list of equally long vectors: z and u have one per
// output, columns one per lane. Arguments are not modified. Results share no
// memory with them or each other, may be overwritten by the caller, and are
// valid until the next call. No call allocates.
type Machine struct {
	value, gradient, hessVec, curvature *program.Runner
	results                             [][]float64
}

// NewMachine returns a machine for tiles of up to maxRows rows.
func (p *Program) NewMachine(maxRows int) *Machine {
	memory := new(program.Memory)
	m := &Machine{
		value:    p.value.NewTileRunner(memory, maxRows),
		gradient: p.gradient.NewTileRunner(memory, maxRows),
		hessVec:  p.hessVec.NewTileRunner(memory, maxRows),
		results:  make([][]float64, p.outputs),
	}
	if p.curvature != nil {
		m.curvature = p.curvature.NewTileRunner(memory, maxRows)
	}
	return m
}

// Value returns the loss of each row.
func (m *Machine) Value(z, columns [][]float64) (h []float64) {
	run(m.value, z, columns, nil)
	return m.value.Output(0)
}

// Gradient returns the loss of each row and its derivative by each output.
func (m *Machine) Gradient(z, columns [][]float64) (h []float64, dz [][]float64) {
	run(m.gradient, z, columns, nil)
	return m.gradient.Output(0), m.perOutput(m.gradient, 1)
}

// HessVec returns ∂²h/∂z² · u for each row.
func (m *Machine) HessVec(z, u, columns [][]float64) (hu [][]float64) {
	run(m.hessVec, z, columns, u)
	return m.perOutput(m.hessVec, 0)
}

// Curvature returns ∂²h/∂z² for each row of a loss with one output.
func (m *Machine) Curvature(z, columns [][]float64) (d2 []float64) {
	run(m.curvature, z, columns, nil)
	return m.curvature.Output(0)
}

func (m *Machine) perOutput(r *program.Runner, first int) [][]float64 {
	for k := range m.results {
		m.results[k] = r.Output(first + k)
	}
	return m.results
}

func run(r *program.Runner, z, columns, u [][]float64) {
	r.SetRows(len(z[0]))
	next := 0
	for _, lanes := range [...][][]float64{z, columns, u} {
		for _, lane := range lanes {
			r.Bind(next, lane)
			next++
		}
	}
	_ = r.Run() // elementwise steps cannot fail
}
