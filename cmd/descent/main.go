// Command descent trains, applies and measures models on tables of data.
// Run descent --help for its usage.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/mpi"
	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const (
	exitBadInput     = 1
	exitUsage        = 2
	exitNotConverged = 3
)

var errNotConverged = errors.New("the run did not converge")

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal ends the run in good order, and a second ends the process.
	context.AfterFunc(ctx, stop)
	if ranks := mpi.Launched(); ranks > 1 {
		os.Exit(executeOnRanks(ctx, newRootCommand(), ranks))
	}
	os.Exit(execute(ctx, newRootCommand()))
}

// execute runs the command line and returns the exit status.
func execute(ctx context.Context, root *cobra.Command) int {
	// Whatever fails before a command starts is a mistake in the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		started = true
		return checkRanks(cmd)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	message := err.Error()
	if started {
		message = safetext.Terminal(withFlags(message))
	}
	if errors.Is(err, context.Canceled) {
		message = "interrupted"
	}
	fmt.Fprintln(root.ErrOrStderr(), "descent:", message)
	_, misused := errors.AsType[usageError](err)
	switch {
	case errors.Is(err, errNotConverged):
		return exitNotConverged
	case !started || misused || errors.Is(err, train.ErrConfig) || errors.Is(err, optim.ErrSettings) || errors.Is(err, data.ErrOption):
		fmt.Fprintf(root.ErrOrStderr(), "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitBadInput
}

// needs checks that a command has at least the named arguments.
func needs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("%s needs %s", cmd.Name(), names[len(args)])
		}
		return nil
	}
}
