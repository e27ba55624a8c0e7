package main

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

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
		var text strings.Builder
		fmt.Fprintf(&text, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		var leading []*pflag.Flag
		for name := range strings.FieldsSeq(cmd.Annotations[leadingFlags]) {
			leading = append(leading, cmd.Flags().Lookup(name))
		}
		writeFlags(&text, "Most used", leading)
		if len(leading) > 0 {
			text.WriteString("\nThe other flags follow by subject.\n")
		}
		for _, set := range sets {
			var rest []*pflag.Flag
			set.VisitAll(func(flag *pflag.Flag) {
				if !slices.Contains(leading, flag) {
					rest = append(rest, flag)
				}
			})
			writeFlags(&text, set.Name(), rest)
		}
		_, err := fmt.Fprint(cmd.OutOrStderr(), text.String())
		return err
	})
}

// leadingFlags is the annotation that names the flags at the top of a command's help.
const leadingFlags = "leading flags"

// leadWith moves the named flags out of their groups to the top of cmd's help.
func leadWith(cmd *cobra.Command, names string) *cobra.Command {
	cmd.Annotations = map[string]string{leadingFlags: names}
	return cmd
}

const helpWidth = 100

// writeFlags lists flags in two columns under a title. pflag's own layout counts bytes,
// which puts a line with λ or ε out of place.
func writeFlags(text *strings.Builder, title string, flags []*pflag.Flag) {
	if len(flags) == 0 {
		return
	}
	indent := 0
	for _, flag := range flags {
		name, _ := describeFlag(flag)
		indent = max(indent, utf8.RuneCountInString(name)+2)
	}
	fmt.Fprintf(text, "\n%s:\n", title)
	for _, flag := range flags {
		name, usage := describeFlag(flag)
		line := fmt.Sprintf("%-*s", indent, name)
		for word := range strings.FieldsSeq(usage) {
			if utf8.RuneCountInString(line+" "+word) > helpWidth {
				text.WriteString(line + "\n")
				line = strings.Repeat(" ", indent)
			}
			line += " " + word
		}
		text.WriteString(line + "\n")
	}
}

// describeFlag returns the two columns of a flag's line as pflag words them, with the default.
func describeFlag(flag *pflag.Flag) (name, usage string) {
	alone := pflag.NewFlagSet("", pflag.ContinueOnError)
	alone.AddFlag(flag)
	line := alone.FlagUsages()
	dashes := strings.Index(line, "--")
	name, usage, _ = strings.Cut(line[dashes:], "  ")
	return line[:dashes] + name, usage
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
