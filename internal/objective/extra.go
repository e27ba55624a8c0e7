package objective

import (
	"cmp"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/descent/descent/models"
)

// An extra parameter with a limited range is fitted through a variable that has
// none, so that every optimizer can handle it.

// ExtraNodes builds the extra parameters from the variables behind them.
func (l *Loss) ExtraNodes(variables []*gorgonia.Node) (_ []*gorgonia.Node, err error) {
	nodes := make([]*gorgonia.Node, len(variables))
	for k, param := range l.Family.Extra {
		if nodes[k] = variables[k]; param.Range != models.Real {
			nodes[k], err = gorgonia.Exp(nodes[k])
		}
		if err == nil && param.Range == models.Increasing {
			nodes[k], err = gorgonia.Add(nodes[k-1], nodes[k])
		}
		if err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

// ExtraValues returns the extra parameters that the variables stand for, and for
// each parameter its derivatives by the variables.
func (l *Loss) ExtraValues(variables []float64) (values []float64, slopes [][]float64) {
	for k, param := range l.Family.Extra {
		value, slope := variables[k], make([]float64, len(variables))
		if slope[k] = 1; param.Range != models.Real {
			value = math.Exp(value)
			slope[k] = value
		}
		if param.Range == models.Increasing {
			value += values[k-1]
			copy(slope[:k], slopes[k-1])
		}
		values, slopes = append(values, value), append(slopes, slope)
	}
	return values, slopes
}

// ExtraVariables is the inverse of ExtraValues. A value outside its range gives
// the variable 0.
func (l *Loss) ExtraVariables(values []float64) []float64 {
	variables := make([]float64, len(values))
	for k, param := range l.Family.Extra {
		value := values[k]
		if param.Range == models.Increasing {
			value -= values[k-1]
		}
		if param.Range == models.Real {
			variables[k] = value
		} else if value > 0 {
			variables[k] = math.Log(value)
		}
	}
	return variables
}

// ExtraStart returns the variables of the extra parameters' first values. Given
// the weights of ordered classes, the cut points are those that suit them.
func (l *Loss) ExtraStart(classWeight []float64) []float64 {
	values := make([]float64, len(l.Family.Extra))
	for k, param := range l.Family.Extra {
		if values[k] = param.Start; param.Range == models.Increasing {
			values[k] = cmp.Or(param.Start, values[k-1]+1)
		}
	}
	if l.Output.Cuts && classWeight != nil {
		var below, total float64
		for _, weight := range classWeight {
			total += weight
		}
		for k, weight := range classWeight[:l.Classes-1] {
			below += weight
			values[l.FirstCut()+k] = logit(below / total)
		}
	}
	return l.ExtraVariables(values)
}

// FirstCut returns how many of the extra parameters are not cut points.
func (l *Loss) FirstCut() int {
	if l.Output.Cuts {
		return len(l.Family.Extra) - (l.Classes - 1)
	}
	return len(l.Family.Extra)
}
