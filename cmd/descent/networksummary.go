package main

import (
	"fmt"

	"github.com/descent/descent/internal/report"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// describeNetworkMethod spells out a method whose defaults have been filled in.
func describeNetworkMethod(method optim.Method) string {
	d := optim.Describe(method)
	return fmt.Sprintf("%s at the rate %v, on a %v schedule, in batches of %d", d.Name, d.Rate, d.Schedule.Kind, d.BatchSize)
}

type networkJSON struct {
	Hidden      []int       `json:"hidden"`
	Activation  string      `json:"activation"`
	Dropout     float64     `json:"dropout"`
	Members     int         `json:"members"`
	Rate        float64     `json:"rate"`
	Schedule    string      `json:"schedule"`
	BatchSize   int         `json:"batch_size"`
	WeightDecay float64     `json:"weight_decay"`
	LinearShare float64     `json:"linear_share"`
	Planned     int         `json:"planned_epochs"`
	Best        int         `json:"best_epoch"`
	Epochs      []epochJSON `json:"epochs"`
}

type epochJSON struct {
	Epoch    int     `json:"epoch"`
	Training number  `json:"training_loss"`
	HeldOut  number  `json:"held_out_loss"`
	Rate     number  `json:"rate"`
	Seconds  float64 `json:"seconds"`
}

func newNetworkJSON(n *train.NetworkResult) *networkJSON {
	if n == nil {
		return nil
	}
	d := optim.Describe(n.Optimizer)
	out := &networkJSON{Hidden: n.Hidden, Activation: string(n.Activation), Dropout: n.Dropout, Members: n.Members,
		Rate: d.Rate, Schedule: d.Schedule.Kind.String(), BatchSize: d.BatchSize, WeightDecay: max(d.WeightDecay, 0),
		LinearShare: n.LinearShare, Planned: n.Planned, Best: n.Best}
	for _, e := range n.Epochs {
		out.Epochs = append(out.Epochs, epochJSON{e.Number, number(e.Training), number(e.HeldOut), number(e.Rate), e.Elapsed.Seconds()})
	}
	return out
}

// epochMeasure is a number that is drawn against the epoch.
type epochMeasure func(train.Epoch) float64

func trainingLoss(e train.Epoch) float64 { return e.Training }
func heldOutLoss(e train.Epoch) float64  { return e.HeldOut }
func epochRate(e train.Epoch) float64    { return e.Rate }

// epochSeries is the mean over the runs that reached each epoch. It leaves out the
// start, which would flatten the rest.
func epochSeries(name string, measure epochMeasure, runs ...*train.NetworkResult) report.Series {
	series := report.Series{Name: name}
	for epoch := 1; ; epoch++ {
		sum, reached := 0.0, 0.0
		for _, run := range runs {
			if epoch < len(run.Epochs) {
				sum, reached = sum+measure(run.Epochs[epoch]), reached+1
			}
		}
		if reached == 0 {
			return series
		}
		series.X, series.Y = append(series.X, float64(epoch)), append(series.Y, sum/reached)
	}
}

func epochChart(title, label string, series ...report.Series) report.Lines {
	return report.Lines{Title: title, X: report.Axis{Label: "epoch"}, Y: report.Axis{Label: label}, Series: series}
}

func networkSection(n *train.NetworkResult) report.Section {
	losses := epochChart("Loss", "mean loss", epochSeries("training", trainingLoss, n), epochSeries("held out", heldOutLoss, n))
	losses.Markers = []report.Marker{{Label: "kept", X: float64(n.Best)}}
	return report.Section{Title: "Training", Text: "The optimizer was " + describeNetworkMethod(n.Optimizer) + ".",
		Charts: []report.Chart{losses, epochChart("Schedule", "learning rate", epochSeries("", epochRate, n))}}
}
