package main

import (
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the release script.
var version string

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "descent",
		Short: "Train models on tables of data, to the exact optimum",
		Long: `Train models on tables of data, to the exact optimum.

Results go to standard output; progress, warnings and errors to standard error.
Exit status: 0 success, 1 bad input or I/O, 2 wrong usage, 3 the run did not
converge (the best model found is still printed and saved).`,
		Example: `  descent train patients.csv --target diagnosis --out model.json
  descent predict model.json new-patients.csv`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableCommandSorting = false
	root.AddCommand(newTrainCommand(), newPredictCommand(), newEvalCommand(), newInspectCommand(), newCompareCommand(), newTuneCommand())
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}
