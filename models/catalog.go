package models

import (
	"maps"
	"slices"
)

// The models that follow their target.
const (
	autoName = "auto"
	mlpName  = "mlp"
)

// Builtin is a model that can be asked for by name.
type Builtin struct {
	Name string
	// Setting names the one number that New takes, and is empty if it takes none.
	// About says what the number means, and Default is its usual value.
	Setting, About string
	Default        float64
	New            func(setting float64) Model
}

// Builtins lists the built-in models, from which the command takes its choices.
func Builtins() []Builtin {
	return []Builtin{
		fixed(Model{}),
		fixed(Logistic()),
		fixed(Softmax()),
		fixed(Ordinal()),
		fixed(Linear()),
		fixed(Poisson()),
		fixed(NegativeBinomial()),
		fixed(Gamma()),
		tunable(Tweedie, 1.5, "the power of the mean to which the variance is proportional"),
		tunable(Quantile, 0.5, "the share of the targets that are to lie below the prediction"),
		tunable(Huber, 1, "the residual at which the loss turns linear"),
		fixed(SVM()),
		fixed(MLP(Tanh)),
	}
}

func fixed(m Model) Builtin { return Builtin{Name: m.Name(), New: func(float64) Model { return m }} }

func tunable(build func(float64) Model, usual float64, about string) Builtin {
	f := build(usual).family
	return Builtin{Name: f.Name, Setting: slices.Collect(maps.Keys(f.Settings))[0], About: about, Default: usual, New: build}
}

// Lookup returns the built-in model of a name. A setting that is not given takes
// its default.
func Lookup(name string, settings map[string]float64) (m Model, found bool) {
	all := Builtins()
	at := slices.IndexFunc(all, func(b Builtin) bool { return b.Name == name })
	if at < 0 {
		return m, false
	}
	if value, given := settings[all[at].Setting]; given {
		return all[at].New(value), true
	}
	return all[at].New(all[at].Default), true
}
