package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagGroup is a set of flags under one heading of the help text.
type flagGroup struct {
	title string
	add   func(*pflag.FlagSet)
}

// addFlags gives cmd its flags, listed in its help by group and in the order given.
func addFlags(cmd *cobra.Command, groups ...flagGroup) {
	var sets []*pflag.FlagSet
	for _, group := range groups {
		set := pflag.NewFlagSet(group.title, pflag.ContinueOnError)
		set.SortFlags = false
		group.add(set)
		cmd.Flags().AddFlagSet(set)
		sets = append(sets, set)
		set.VisitAll(func(flag *pflag.Flag) {
			if c, ok := flag.Value.(*choice); ok {
				// This fails only for a flag that does not exist.
				_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(c.options, cobra.ShellCompDirectiveNoFileComp))
			}
		})
	}
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		text := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		for _, set := range sets {
			text += fmt.Sprintf("\n%s:\n%s", set.Name(), set.FlagUsagesWrapped(100))
		}
		_, err := fmt.Fprint(cmd.OutOrStderr(), text)
		return err
	})
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	options []string
}

// choiceVar defines such a flag. Its usage text ends with the words.
func choiceVar(set *pflag.FlagSet, value *string, name, preset, usage string, options ...string) {
	*value = preset
	set.Var(&choice{value, options}, name, usage+": "+strings.Join(options, ", "))
}

func (c *choice) String() string { return *c.value }
func (c *choice) Type() string   { return "name" }

func (c *choice) Set(text string) error {
	at := slices.IndexFunc(c.options, func(option string) bool { return strings.EqualFold(option, text) })
	if at < 0 {
		return fmt.Errorf("choose from %s", strings.Join(c.options, ", "))
	}
	*c.value = c.options[at]
	return nil
}

// byteSize is a flag for an amount of memory, such as 500MB or 2GiB.
type byteSize int64

func (b *byteSize) String() string { return fmt.Sprint(int64(*b)) }
func (b *byteSize) Type() string   { return "size" }

func (b *byteSize) Set(text string) error {
	size, err := humanize.ParseBytes(text)
	if err != nil || size > 1<<62 {
		return fmt.Errorf("give a size such as 500MB or 2GiB")
	}
	*b = byteSize(size)
	return nil
}
