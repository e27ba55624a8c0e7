package main

import (
	"github.com/spf13/cobra"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// fitFlags are the flags of every command that fits a model.
type fitFlags struct {
	read   readFlags
	model  modelFlags
	method methodFlags
	stop   stopFlags
}

// groups puts a command's own flags after the columns and the model.
func (f *fitFlags) groups(own ...flagGroup) []flagGroup {
	groups := append([]flagGroup{f.model.columnGroup(), f.model.modelGroup()}, own...)
	return append(groups, f.method.group(), f.stop.group(), f.read.group())
}

// settings turns the flags into the library's settings, and checks them.
func (f *fitFlags) settings(cmd *cobra.Command) (read data.ReadOptions, cfg train.Config, err error) {
	if read, err = f.read.options(); err != nil {
		return read, cfg, err
	}
	if cfg, err = f.model.config(); err != nil {
		return read, cfg, err
	}
	f.method.network = f.model.isNetwork()
	if cfg.Optimizer, err = f.method.method(cfg.Seed); err != nil {
		return read, cfg, err
	}
	if err = f.stop.apply(&cfg); err != nil {
		return read, cfg, err
	}
	for _, name := range f.method.unused() {
		warn(cmd, "--"+name+" has no effect on the optimizer "+f.method.describe())
	}
	cfg.Threads, read.Categorical, read.Ignore = read.Threads, cfg.Data.Categorical, cfg.Data.Drop
	return read, cfg, cfg.Validate()
}
