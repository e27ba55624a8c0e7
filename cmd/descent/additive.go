package main

import (
	"fmt"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/terms"
	"github.com/descent/descent/internal/twin"
	"github.com/descent/descent/train"
)

// splitEffects returns the terms that have a share of the score, and the names of the others.
func splitEffects(effects []train.Effect) (live []train.Effect, shrunk []string) {
	for _, e := range effects {
		if e.Share > 0 {
			live = append(live, e)
		} else {
			shrunk = append(shrunk, e.Name)
		}
	}
	return slices.Clip(live), shrunk
}

func effectCells(e train.Effect) []string {
	return []string{e.Name, fmt.Sprintf("%.1f%%", 100*e.Share), fmt.Sprintf("%.1f", e.DegreesOfFreedom)}
}

// effects writes the terms of an additive model, and its formula.
func (p *page) effects(res *train.Result) {
	const most = 15
	live, shrunk := splitEffects(res.Effects)
	shown := live[:min(most, len(live))]
	p.heading(fmt.Sprintf("Terms, by their share of the score (%d of %d)", len(shown), len(res.Effects)))
	p.row("", "share", "degrees of freedom")
	for _, e := range shown {
		cells := effectCells(e)
		p.row("  "+cells[0], fmt.Sprintf("%5s", cells[1]), fmt.Sprintf("%6s", cells[2]))
	}
	if shrunk != nil {
		p.heading("Shrunk to nothing: " + list(shrunk))
	}
	p.heading("The model, for --formula (in single quotes)")
	p.row("  " + res.Model.Schema().Formula())
}

type effectJSON struct {
	Name             string `json:"name"`
	Share            number `json:"share"`
	DegreesOfFreedom number `json:"degrees_of_freedom"`
}

func newEffectsJSON(effects []train.Effect) (all []effectJSON) {
	for _, e := range effects {
		all = append(all, effectJSON{e.Name, number(e.Share), number(e.DegreesOfFreedom)})
	}
	return all
}

func hasOwnPenalties(schema *data.Schema) bool {
	effects := twin.Of[data.Schema, terms.Schema]().Inner(schema).Effects()
	return slices.ContainsFunc(effects, func(e terms.Effect) bool { return e.Shrunk })
}
