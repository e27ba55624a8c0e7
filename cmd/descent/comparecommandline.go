package main

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

// commandLine is words for a shell.
type commandLine []string

// add appends a flag unless its value is zero, which stands for the default.
func add[T comparable](line *commandLine, flag string, value T) {
	var zero T
	if value != zero {
		*line = append(*line, "--"+flag, fmt.Sprint(value))
	}
}

func (line commandLine) String() string {
	quoted := make([]string, len(line))
	for i, word := range line {
		quoted[i] = shellQuote(word)
	}
	return strings.Join(quoted, " ")
}

// shellQuote makes one word of text for a POSIX shell.
func shellQuote(text string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("+,-./:=@_", r)
	}
	if text != "" && !strings.ContainsFunc(text, special) && text[0] != '=' {
		return text
	}
	if !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	// What a terminal cannot show cannot be copied from it, so it is spelled out.
	var escaped strings.Builder
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || b == '\'' || b == '\\' {
			fmt.Fprintf(&escaped, `\%03o`, b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return "$'" + escaped.String() + "'"
}

// trainLine starts a descent train command with the files, columns, model and
// reading flags that cmd was given.
func trainLine(cmd *cobra.Command, paths []string) commandLine {
	line := commandLine{"descent", "train"}
	for _, path := range paths {
		if len(path) > 1 && path[0] == '-' {
			path = "./" + path
		}
		line = append(line, path)
	}
	var blank fitFlags
	shared := pflag.NewFlagSet("", pflag.ContinueOnError)
	shared.SortFlags = false
	for _, group := range []flagGroup{blank.model.columnGroup(), blank.model.modelGroup(), blank.read.group()} {
		group.add(shared)
	}
	shared.VisitAll(func(known *pflag.Flag) {
		if flag := cmd.Flags().Lookup(known.Name); flag.Changed {
			line = append(line, flagWords(flag)...)
		}
	})
	return line
}

func flagWords(flag *pflag.Flag) (words []string) {
	name, text := "--"+flag.Name, flag.Value.String()
	list, isList := flag.Value.(pflag.SliceValue)
	switch kind := flag.Value.Type(); {
	case kind == "bool" && text == "true":
		return []string{name}
	case kind == "bool":
		return []string{name + "=false"}
	case kind == "stringArray":
		for _, item := range list.GetSlice() {
			words = append(words, name, item)
		}
		return words
	case isList:
		text = text[1 : len(text)-1] // CSV in brackets
	}
	return []string{name, text}
}

// stopLine returns the flags that end descent train where a run of a race ended.
func stopLine(c *train.Comparison, unit float64, o train.Outcome) (line commandLine) {
	const leastDefaultLimit = 10_000
	line = append(line, "--stop-at", fmt.Sprint(c.Target*unit))
	cutShort := o.Status != train.Converged && strings.HasSuffix(string(o.Status), "-limit")
	switch {
	case isStochastic(o.Method):
		// A cosine schedule depends on --epochs, so that cannot end the run early.
		if add(&line, "epochs", o.MaxIter); cutShort && o.Iterations < o.MaxIter {
			add(&line, "max-evals", o.Counts.Evaluations)
		}
	default:
		if cutShort && o.Status != train.Status(optim.PrecisionLimit.String()) {
			add(&line, "max-iter", max(1, o.Iterations))
		} else if o.Iterations >= leastDefaultLimit {
			add(&line, "max-iter", o.Iterations+1)
		}
	}
	return line
}

// methodLine returns the flags from which methodFlags builds the method, apart
// from its seed.
func methodLine(method optim.Method) (line commandLine) {
	d := optim.Describe(method)
	add(&line, "optimizer", d.Name)
	line = append(line, ruleLine(d.Step)...)
	if d.NoRestart {
		line = append(line, "--no-restart")
	}
	if d.Beta != nil {
		add(&line, "cg-beta", d.Beta.String())
	}
	add(&line, "lbfgs-memory", unless(d.Memory, 10))
	return append(line, batchLine(d.Settings)...)
}

// unless returns zero in place of a flag's default.
func unless[T comparable](value, preset T) (zero T) {
	if value == preset {
		return zero
	}
	return value
}

func ruleLine(rule optim.StepRule) (line commandLine) {
	begin := func(step string, rate, c float64) {
		add(&line, "step", step)
		add(&line, "lr", rate)
		add(&line, "armijo-c", unless(c, 1e-4))
	}
	switch r := rule.(type) {
	case optim.Auto:
		begin("auto", 0, r.C)
	case optim.Fixed:
		begin("fixed", r.Rate, 0)
	case optim.InverseL:
		begin("fixed", 0, 0)
	case optim.Decay:
		begin("decay", r.Rate, 0)
		add(&line, "decay-factor", r.Factor)
		add(&line, "decay-every", cmp.Or(r.Every, 1))
	case optim.Exact:
		begin("exact", 0, 0)
	case optim.Armijo:
		begin("armijo", r.Initial, r.C)
		add(&line, "armijo-beta", unless(r.Shrink, 0.5))
	case optim.ArmijoV1:
		begin("armijo-v1", 0, r.C)
	case optim.ArmijoV2:
		begin("armijo-v2", 0, r.C)
	case optim.ArmijoV3:
		begin("armijo-v3", 0, r.C)
	case optim.ArmijoV4:
		begin("armijo-v4", 0, r.C)
	case optim.Wolfe:
		begin("wolfe", 0, r.C1)
	case optim.BB:
		begin(map[bool]string{false: "bb1", true: "bb2"}[r.Short], 0, r.C)
	}
	return line
}

func batchLine(s optim.Settings) (line commandLine) {
	addOrOff := func(flag string, value float64) {
		if value == optim.Off {
			line = append(line, "--"+flag, "0")
		} else {
			add(&line, flag, value)
		}
	}
	if s.LineSearch {
		add(&line, "step", "armijo")
	}
	add(&line, "lr", s.Rate)
	addOrOff("momentum", s.Momentum)
	add(&line, "batch-size", unless(s.BatchSize, 32))
	if s.Schedule.Kind == optim.Constant && s.Schedule.Factor != 0 {
		add(&line, "schedule", optim.Constant.String())
	} else {
		add(&line, "schedule", s.Schedule.Kind)
		add(&line, "schedule-factor", s.Schedule.Factor)
	}
	add(&line, "schedule-epochs", s.Schedule.Epochs)
	add(&line, "warmup", s.Schedule.Warmup)
	addOrOff("weight-decay", s.WeightDecay)
	add(&line, "clip", s.Clip)
	addOrOff("ema", s.EMA)
	return line
}
