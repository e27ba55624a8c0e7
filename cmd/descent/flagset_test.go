package main

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/pflag"
)

func TestHelpListsEachFlagOnceInAlignedColumns(t *testing.T) {
	firstColumn := regexp.MustCompile(`(?m)^ +(-\w, )?--\S+( \S+)?   +`)
	for _, cmd := range newRootCommand().Commands() {
		help, _ := descent(t, 0, cmd.Name(), "--help")
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if lines := regexp.MustCompile(`(?m)^  (-\w,|   ) --`+flag.Name+" ").FindAllString(help, -1); len(lines) != 1 {
				t.Errorf("%s lists --%s %d times", cmd.Name(), flag.Name, len(lines))
			}
		})
		for group := range strings.SplitSeq(help, "\n\n") {
			names := firstColumn.FindAllString(group, -1)
			for _, name := range names {
				if utf8.RuneCountInString(name) != utf8.RuneCountInString(names[0]) {
					t.Errorf("%s: %q is not as wide as %q", cmd.Name(), name, names[0])
				}
			}
		}
	}
}
