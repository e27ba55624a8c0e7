package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// applyFlags are the flags of the commands that apply a saved model to files.
type applyFlags struct {
	read      readFlags
	unseen    string
	json      bool
	threshold float64
}

func (f *applyFlags) add(set *pflag.FlagSet) {
	set.Float64Var(&f.threshold, "threshold", 0.5, "predict the positive one of two classes where its `probability` is above this")
	set.BoolVar(&f.json, "json", false, "print JSON")
	choiceVar(set, &f.unseen, "unseen", "warn", "what to do about a level that training did not see", "warn", "error")
}

// brokeOff reports whether a fit did not end as planned. A checkpoint's is still running.
func brokeOff(status train.Status) bool {
	return slices.ContainsFunc([]optim.Status{optim.Diverged, optim.Canceled, optim.Failed, optim.Running},
		func(s optim.Status) bool { return s.String() == string(status) })
}

// load returns the model, and the settings with which to read its rows.
func (f *applyFlags) load(cmd *cobra.Command, path string) (*train.Model, data.ReadOptions, error) {
	read, err := f.read.options()
	if err != nil {
		return nil, read, err
	}
	model, err := train.Load(path)
	if err != nil {
		return nil, read, err
	}
	if cmd.Flags().Changed("threshold") {
		if model, err = model.WithThreshold(f.threshold); err != nil {
			return nil, read, err
		}
	}
	if status := model.Info().Status; brokeOff(status) {
		warn(cmd, fmt.Sprintf("the fit of this model ended with the status %q, so its predictions may be poor; train it again", status))
	}
	if read.Schema = model.Schema(); f.unseen == "error" {
		model = model.Strict()
	}
	return model, read, nil
}
