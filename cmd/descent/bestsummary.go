package main

import (
	"fmt"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/train"
)

// candidateTable shows how each form fared under --form best.
func candidateTable(candidates []train.Candidate) report.Table {
	table := report.Table{Header: []string{"form", "weight", "time", "on held-out rows"}}
	for _, c := range candidates {
		row := []string{string(c.Form), "-", "-", "skipped: " + withFlags(c.Skipped)}
		if c.Skipped == "" {
			row = []string{string(c.Form), fmt.Sprintf("%.0f%%", 100*c.Weight), duration(c.Time), headline(c.HeldOut)}
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func (p *page) candidates(candidates []train.Candidate) {
	table := candidateTable(candidates)
	p.row()
	p.row(table.Header...)
	for _, row := range table.Rows {
		p.row(row...)
	}
}

type candidateJSON struct {
	Form          train.Form   `json:"form"`
	Skipped       string       `json:"skipped,omitempty"`
	Weight        float64      `json:"weight"`
	Loss          *number      `json:"loss"`
	StandardError *number      `json:"standard_error"`
	HeldOut       *metricsJSON `json:"held_out"`
	Seconds       float64      `json:"seconds"`
}

func newCandidatesJSON(candidates []train.Candidate) (out []candidateJSON) {
	for _, c := range candidates {
		own := candidateJSON{Form: c.Form, Skipped: withFlags(c.Skipped), Weight: c.Weight, HeldOut: newMetricsJSON(c.HeldOut), Seconds: c.Time.Seconds()}
		if c.Skipped == "" {
			own.Loss, own.StandardError = new(number(c.Loss)), new(number(c.StdErr))
		}
		out = append(out, own)
	}
	return out
}
