package main

import (
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// applyFlags are the flags of the commands that apply a saved model to files.
type applyFlags struct {
	read   readFlags
	unseen string
	json   bool
}

func (f *applyFlags) add(set *pflag.FlagSet) {
	set.BoolVar(&f.json, "json", false, "print JSON")
	choiceVar(set, &f.unseen, "unseen", "warn", "what to do about a level that training did not see", "warn", "error")
}

// load returns the model, and the settings with which to read its rows.
func (f *applyFlags) load(path string) (*train.Model, data.ReadOptions, error) {
	read, err := f.read.options()
	if err != nil {
		return nil, read, err
	}
	model, err := train.Load(path)
	if err != nil {
		return nil, read, err
	}
	if read.Schema = model.Schema(); f.unseen == "error" {
		model = model.Strict()
	}
	return model, read, nil
}
