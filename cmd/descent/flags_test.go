package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// testdata/flags.txt lists each command's flags. None may ever be taken away.
func TestFlagsAreThoseOnRecord(t *testing.T) {
	text, err := os.ReadFile("testdata/flags.txt")
	if err != nil {
		t.Fatal(err)
	}
	recorded := map[string][]string{}
	for paragraph := range strings.SplitSeq(string(text), "\n\n") {
		words := strings.Fields(paragraph)
		recorded[words[0]] = slices.Sorted(slices.Values(words[1:]))
	}
	commands := newRootCommand().Commands()
	if len(commands) != len(recorded) {
		t.Errorf("%d commands, and %d on record", len(commands), len(recorded))
	}
	for _, cmd := range commands {
		var names []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if names = append(names, "--"+flag.Name); flag.Shorthand != "" {
				names = append(names, "-"+flag.Shorthand)
			}
		})
		if slices.Sort(names); !slices.Equal(names, recorded[cmd.Name()]) {
			t.Errorf("the flags differ from the record:\n%s\n%s", cmd.Name(), strings.Join(names, " "))
		}
		if help, _ := descent(t, 0, cmd.Name(), "--help"); !strings.Contains(help, "Examples:\n  descent "+cmd.Name()) {
			t.Errorf("the help of %s has no example", cmd.Name())
		}
	}
}
