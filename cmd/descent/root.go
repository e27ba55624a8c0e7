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
		Short: "Turn a table into a model that predicts one of its columns",
		Long: `Turn a table into a model that predicts one of its columns.

Results go to standard output; progress, warnings and errors to standard error.
Exit status: 0 success, 1 bad input or I/O, 2 wrong usage, 3 the run did not
converge (the best model found is still printed and saved).`,
		Example: `  descent train patients.csv --target diagnosis --form best --out model.json
  descent predict model.json new-patients.csv`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableCommandSorting = false
	root.AddCommand(
		leadWith(newTrainCommand(), "target form model out report validation drop categorical formula exposure l2 json"),
		newPredictCommand(), newEvalCommand(), newInspectCommand(),
		leadWith(newCompareCommand(), "target form model drop entry epochs tol report json"),
		leadWith(newTuneCommand(), "target for form model drop penalty folds optimizer epochs out report json"),
	)
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}
