package train_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/descent/descent/data"
	"github.com/descent/descent/train"
)

// The same call starts a fit and, after an interruption, continues it.
func ExampleJob_FitFiles() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	job := train.Job{CacheDir: dir, Checkpoint: filepath.Join(dir, "run.checkpoint"), Resume: true}
	read := data.ReadOptions{Limits: data.Limits{Memory: 2 << 30}}
	cfg := train.Config{Data: data.Spec{Target: "diagnosis"}}
	for _, cfg.Options.MaxIter = range []int{2, 100} {
		fit, err := job.FitFiles(context.Background(), []string{"../examples/data/breast-cancer.csv"}, read, cfg)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(fit.Status)
	}
	// Output:
	// iteration-limit
	// converged
}
