package main

import (
	"encoding/json"
	"slices"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// perScore is a number, or for a softmax an array in the order of the classes.
type perScore []float64

func (values perScore) MarshalJSON() ([]byte, error) {
	if len(values) == 1 {
		return number(values[0]).MarshalJSON()
	}
	return json.Marshal(numbers(values))
}

func numbers(values []float64) []number {
	converted := make([]number, len(values))
	for i, value := range values {
		converted[i] = number(value)
	}
	return converted
}

// modelJSON is what a saved model can tell.
type modelJSON struct {
	Model        string              `json:"model"`
	Target       string              `json:"target"`
	Formula      string              `json:"formula"`
	Classes      []string            `json:"classes,omitempty"`
	Rows         int                 `json:"rows"`
	LeftOut      []data.LeftOut      `json:"left_out,omitempty"`
	L1           float64             `json:"l1"`
	L2           float64             `json:"l2"`
	Objective    number              `json:"objective"`
	Status       train.Status        `json:"status"`
	Iterations   int                 `json:"iterations"`
	Intercept    perScore            `json:"intercept,omitempty"`
	Coefficients map[string]perScore `json:"coefficients,omitzero"`
	Extra        map[string]number   `json:"extra"`
}

func newModelJSON(model *train.Model) modelJSON {
	info, schema := model.Info(), model.Schema()
	out := modelJSON{
		Model: info.Name, Target: schema.Target, Classes: schema.Classes, Rows: schema.Rows.N(), LeftOut: schema.LeftOut,
		L1: info.L1, L2: info.L2, Objective: number(info.Objective), Status: info.Status, Iterations: info.Iterations,
		Intercept: model.Intercept(), Extra: map[string]number{},
	}
	if out.Intercept != nil { // no formula describes a network or a sum of forms
		out.Formula = schema.Formula()
	}
	for _, extra := range model.Extra() {
		out.Extra[extra.Name] = number(extra.Value)
	}
	if coefficients := model.Coefficients(); coefficients != nil {
		out.Coefficients = make(map[string]perScore, len(coefficients))
		for _, c := range coefficients {
			out.Coefficients[c.Name] = c.Values
		}
	}
	return out
}

type fitJSON struct {
	modelJSON
	Form           train.Form          `json:"form"`
	StandardErrors map[string]perScore `json:"standard_errors"`
	Inference      *inferenceJSON      `json:"inference,omitempty"`
	Network        *networkJSON        `json:"network,omitempty"`
	Terms          []effectJSON        `json:"terms,omitempty"`
	Optimizer      string              `json:"optimizer"`
	Message        string              `json:"message"`
	Gap            number              `json:"gap"`
	Evaluations    int                 `json:"evaluations"`
	Backtracks     int                 `json:"backtracks"`
	Passes         float64             `json:"passes"`
	Training       *metricsJSON        `json:"training,omitempty"`
	Validation     *metricsJSON        `json:"validation,omitempty"`
	HeldOut        *metricsJSON        `json:"held_out"`
	Candidates     []candidateJSON     `json:"candidates,omitempty"`
	Warnings       []string            `json:"warnings"`
	Seconds        secondsJSON         `json:"seconds"`
}

type secondsJSON struct {
	Read  float64 `json:"read"`
	Fit   float64 `json:"fit"`
	Total float64 `json:"total"`
}

type inferenceJSON struct {
	Errors           train.Errors   `json:"errors"`
	Clusters         int            `json:"clusters,omitempty"`
	Statistic        string         `json:"statistic"`
	DegreesOfFreedom int            `json:"degrees_of_freedom"`
	Dispersion       number         `json:"dispersion"`
	LogLikelihood    number         `json:"log_likelihood"`
	AIC              number         `json:"aic"`
	Table            []estimateJSON `json:"table"`
}

type estimateJSON struct {
	Name          string `json:"name"`
	Class         string `json:"class,omitempty"`
	Estimate      number `json:"estimate"`
	StandardError number `json:"standard_error"`
	Statistic     number `json:"statistic"`
	P             number `json:"p"`
	Lower         number `json:"lower"`
	Upper         number `json:"upper"`
}

func newFitJSON(res *train.Result, optimizer string) fitJSON {
	out := fitJSON{
		modelJSON: newModelJSON(res.Model), Form: res.Form, StandardErrors: map[string]perScore{},
		Network: newNetworkJSON(res.Network), Terms: newEffectsJSON(res.Effects), Optimizer: optimizer, Message: withFlags(res.Message), Gap: number(res.Gap),
		Evaluations: res.Counts.Evaluations, Backtracks: res.Counts.Backtracks, Passes: res.Passes,
		Training: newMetricsJSON(res.Training), Validation: newMetricsJSON(res.Validation), HeldOut: newMetricsJSON(res.Validation),
		Candidates: newCandidatesJSON(res.Candidates),
		Warnings:   allWithFlags(res.Warnings),
		Seconds:    secondsJSON{Read: res.ReadTime.Seconds(), Fit: res.FitTime.Seconds(), Total: res.TotalTime.Seconds()},
	}
	inference := res.Inference
	if inference == nil {
		return out
	}
	for _, e := range slices.Concat(inference.Coefficients, inference.Extra) {
		out.StandardErrors[e.Name] = append(out.StandardErrors[e.Name], e.StdErr)
	}
	out.Inference = &inferenceJSON{Errors: inference.Errors, Clusters: inference.Clusters,
		Statistic: inference.Statistic, DegreesOfFreedom: inference.DegreesOfFreedom,
		Dispersion: number(inference.Dispersion), LogLikelihood: number(inference.LogLikelihood), AIC: number(inference.AIC)}
	for _, e := range slices.Concat(inference.Intercepts, inference.Coefficients, inference.Extra) {
		out.Inference.Table = append(out.Inference.Table, estimateJSON{Name: e.Name, Class: e.Class, Estimate: number(e.Value),
			StandardError: number(e.StdErr), Statistic: number(e.Statistic), P: number(e.P), Lower: number(e.Lower), Upper: number(e.Upper)})
	}
	return out
}
