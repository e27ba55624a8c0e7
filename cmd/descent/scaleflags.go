package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// scaleFlags are the flags for long runs.
type scaleFlags struct{ init string }

func (f *scaleFlags) group() flagGroup {
	return flagGroup{"Long runs", func(set *pflag.FlagSet) {
		set.StringVar(&f.init, "init", "", "start from the model in this `file`")
	}}
}

// leads reports whether this process is the one that prints and writes.
func (f *scaleFlags) leads() bool { return true }

func (f *scaleFlags) fit(cmd *cobra.Command, paths []string, read data.ReadOptions, cfg train.Config) (res *train.Result, err error) {
	if f.init != "" {
		if cfg.Init, err = train.Load(f.init); err != nil {
			return nil, err
		}
	}
	return train.FitFiles(cmd.Context(), paths, read, cfg)
}
