package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/descent/descent/data"
	"github.com/descent/descent/optim"
)

func TestProgressIsDrawnAndErased(t *testing.T) {
	screen, err := os.Create(filepath.Join(t.TempDir(), "screen"))
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	p := &progress{terminal: screen, began: time.Now(), timer: time.NewTimer(time.Hour)}
	var read data.ReadOptions
	var opts optim.Options
	p.watchReading(&read)
	p.watchFits(&opts)
	read.Progress(500, 2000)
	p.draw()
	if err := opts.Observer(optim.Iteration{Iter: 1200, F: 0.25}); err != nil {
		t.Fatal(err)
	}
	p.draw()
	p.stop()
	p.draw()

	written, err := os.ReadFile(screen.Name())
	if err != nil {
		t.Fatal(err)
	}
	text, line := string(written), make([]rune, 200)
	for part := range strings.SplitSeq(text, "\r") {
		copy(line, []rune(part))
	}
	if !strings.Contains(text, "reading: 25% of 2.0 kB") || !strings.Contains(text, "fitting: iteration 1,200, objective 0.25") ||
		strings.ContainsAny(text, "\x1b\n") || strings.Trim(string(line), " \x00") != "" {
		t.Errorf("wrote %q", text)
	}
}

func TestNoProgressInAPipe(t *testing.T) {
	t.Parallel()
	_, stderr := descent(t, exitNotConverged, "train", sampleFile(), "-t", "diagnosis", "--lr", "1e-9", "--max-iter", "1000000000", "--max-time", "500ms")
	if strings.Contains(stderr, "\r") || strings.Count(stderr, "\n") != 1 {
		t.Errorf("wrote %q", stderr)
	}
}
