package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/descent/descent/data"
	"github.com/descent/descent/internal/safetext"
	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

const (
	progressDelay    = 300 * time.Millisecond // a shorter run shows nothing
	progressInterval = 100 * time.Millisecond
)

// progress is a line on the terminal that says what a command is doing. The work
// only records its state, and a timer draws that. It uses no colour. A nil
// progress does nothing.
type progress struct {
	terminal *os.File
	began    time.Time

	lock        sync.Mutex
	timer       *time.Timer // nil once stopped
	bar         *progressbar.ProgressBar
	read, total int64  // bytes
	task        string // empty while reading
	last        optim.Iteration
	epochs      bool // last is an epoch of a network
}

// startProgress returns nil unless standard error is a terminal.
func startProgress(cmd *cobra.Command) *progress {
	file, ok := cmd.ErrOrStderr().(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	p := &progress{terminal: file, began: time.Now()}
	p.lock.Lock()
	defer p.lock.Unlock()
	p.timer = time.AfterFunc(progressDelay, p.draw)
	return p
}

func (p *progress) watchReading(read *data.ReadOptions) {
	if p == nil {
		return
	}
	read.Progress = func(done, total int64) {
		p.lock.Lock()
		defer p.lock.Unlock()
		p.read, p.total = done, total
	}
}

// watchFits adds to the observer that opts may have. It numbers the fits, if
// there are several.
func (p *progress) watchFits(opts *optim.Options) {
	if p == nil {
		return
	}
	fits, task := 0, "fitting"
	observe(opts, func(it optim.Iteration) {
		if it.Iter == 0 {
			if fits++; fits > 1 {
				task = "fit " + strconv.Itoa(fits)
			}
		}
		p.iterated(task, it)
	})
}

func (p *progress) watchRace(race *train.Race) {
	if p != nil {
		race.Observer = p.iterated
	}
}

// epochWatcher returns an observer of the epochs of networks, or nil.
func (p *progress) epochWatcher() func(string, optim.Iteration) {
	if p == nil {
		return nil
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	p.epochs = true
	return p.iterated
}

func (p *progress) watchEpochs(opts *optim.Options) {
	if see := p.epochWatcher(); see != nil {
		observe(opts, func(it optim.Iteration) { see("training", it) })
	}
}

func observe(opts *optim.Options, see func(optim.Iteration)) {
	next := opts.Observer
	opts.Observer = func(it optim.Iteration) error {
		if see(it); next == nil {
			return nil
		}
		return next(it)
	}
}

func (p *progress) iterated(task string, it optim.Iteration) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.task, p.last = task, it
}

func (p *progress) describe() string {
	switch {
	case p.task != "" && p.epochs:
		return fmt.Sprintf("%s: epoch %d, held-out loss %.5g", safetext.Terminal(p.task), p.last.Iter, p.last.F)
	case p.task != "":
		return fmt.Sprintf("%s: iteration %s, objective %.8g, gradient %.1e",
			safetext.Terminal(p.task), humanize.Comma(int64(p.last.Iter)), p.last.F, p.last.GradNorm)
	case p.total == 0:
		return "reading: " + humanize.Bytes(uint64(p.read))
	case p.read < p.total:
		return fmt.Sprintf("reading: %d%% of %s", 100*p.read/p.total, humanize.Bytes(uint64(p.total)))
	}
	return "preparing the fit"
}

func (p *progress) draw() {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.timer == nil {
		return
	}
	p.timer.Reset(progressInterval)
	if p.read == 0 && p.task == "" {
		return // the user may be typing the input
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(-1, progressbar.OptionSetWriter(p.terminal), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetPredictTime(false))
	}
	// A line that wraps cannot be erased, so it loses its last figures instead.
	const spinner = 5
	text := strconv.Itoa(int(time.Since(p.began).Seconds())) + "s  " + p.describe()
	if runes, room := []rune(text), max(0, p.width()-spinner); len(runes) > room {
		if text = string(runes[:room]); strings.Contains(text, ", ") {
			text = text[:strings.LastIndex(text, ", ")]
		}
	}
	p.bar.Describe(text)
}

// width returns the columns that can be filled without wrapping.
func (p *progress) width() int {
	if columns, _, err := term.GetSize(int(p.terminal.Fd())); err == nil && columns > 0 {
		return columns - 1
	}
	return 79
}

// stop erases the line. It may be called more than once.
func (p *progress) stop() {
	if p == nil {
		return
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.timer == nil {
		return
	}
	p.timer.Stop()
	if p.timer = nil; p.bar != nil {
		// The bar's own Clear would leave an echoed ^C, and on Windows everything.
		fmt.Fprintf(p.terminal, "\r%*s\r", p.width(), "")
	}
}
