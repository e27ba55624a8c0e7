package train

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"time"

	"github.com/descent/descent/internal/atomicfile"
	"github.com/descent/descent/internal/saved"
	"github.com/descent/descent/optim"
)

// ErrCheckpoint is wrapped by the error for a checkpoint of other data or
// settings, and for a file that is not a checkpoint.
var ErrCheckpoint = errors.New("wrong checkpoint")

const checkpointVersion = 1

// checkpointFile is a model file with one more member, which docs/scaling.md
// defines. Every released version must stay readable.
type checkpointFile struct {
	saved.File
	Checkpoint origin `json:"checkpoint"`
}

// origin identifies the fit that a checkpoint belongs to.
type origin struct {
	Version  int               `json:"version"`
	Settings map[string]string `json:"settings"`
	Rows     string            `json:"rows"`
	// FirstGradient is what a network's test of convergence is relative to.
	FirstGradient float64 `json:"first_gradient"`
}

// saver writes the checkpoints of a fit. A nil saver does nothing.
type saver struct {
	path   string
	every  time.Duration
	writes bool
	origin origin
	// resumed is the checkpoint's model. It is nil for a fresh start, which is
	// unexpected if the user asked to resume.
	resumed    *Model
	unexpected bool

	p        *problem
	judge    optim.Function // the validation loss, if the fit is to stop early
	best     optim.Iteration
	bestLoss float64
	unsaved  bool
	savedAt  time.Time
}

// openCheckpoint does all that can be done before the rows are read. When
// resuming, it makes the checkpoint the model to start from.
func (r *fileFit) openCheckpoint() (*saver, error) {
	if r.Checkpoint == "" {
		return nil, nil
	}
	s := &saver{path: r.Checkpoint, every: cmp.Or(r.CheckpointEvery, 30*time.Second), writes: r.team.leads()}
	var text []byte
	var err error
	if s.writes {
		if text, err = s.readEarlier(); err != nil {
			return nil, err
		}
	}
	if text, err = r.team.broadcast(0, text); err != nil {
		return nil, err
	}
	settings := objectiveSettings(r.cfg)
	if !r.Resume || len(text) == 0 {
		s.origin, s.unexpected = origin{Version: checkpointVersion, Settings: settings}, r.Resume
		return s, nil
	}
	if s.resumed, s.origin, err = parseCheckpoint(text); err != nil {
		return nil, err
	}
	if difference := firstDifference(s.origin.Settings, settings); difference != "" {
		return nil, s.refuse("with other settings: " + difference)
	}
	r.cfg.Init = s.resumed
	return s, nil
}

// readEarlier returns the checkpoint that is there already, if any. It refuses
// any other file, which would be overwritten.
func (s *saver) readEarlier() ([]byte, error) {
	if err := atomicfile.Check(s.path); err != nil {
		return nil, err
	}
	switch info, err := os.Stat(s.path); {
	case errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0:
		return nil, nil
	case err != nil:
		return nil, err
	}
	// Load refuses a large data file without reading it all.
	if _, err := Load(s.path); err != nil {
		return nil, fmt.Errorf("%w: %w; remove it, or name another file", ErrCheckpoint, err)
	}
	text, err := os.ReadFile(s.path)
	if err != nil {
		return nil, err
	}
	if _, _, err := parseCheckpoint(text); err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrCheckpoint, s.path, err)
	}
	return text, nil
}

func parseCheckpoint(text []byte) (*Model, origin, error) {
	var file struct{ Checkpoint origin }
	model := new(Model)
	text = saved.TrimJSON(text)
	switch err := json.Unmarshal(text, &file); {
	case file.Checkpoint.Version > checkpointVersion:
		return nil, origin{}, fmt.Errorf("%w: the checkpoint has version %d, and this program reads up to %d",
			ErrNewerModel, file.Checkpoint.Version, checkpointVersion)
	case err != nil:
		return nil, origin{}, fmt.Errorf("%w: %w", ErrDamagedModel, err)
	case file.Checkpoint.Version < 1:
		return nil, origin{}, errors.New("this is a model, not a checkpoint; to start from it, use --init")
	}
	err := model.UnmarshalJSON(text)
	model.resumed = true
	return model, file.Checkpoint, err
}

func (s *saver) refuse(how string) error {
	return fmt.Errorf("%w: %s was saved %s; to start from its model all the same, use --init in place of --resume",
		ErrCheckpoint, s.path, how)
}

// attach checks the rows against a resumed checkpoint, and observes the fit.
func (s *saver) attach(p *problem) error {
	if s == nil {
		return nil
	}
	unbalanced := p.f.Data
	unbalanced.Source = p.source
	rows, err := fingerprint(unbalanced)
	if err != nil {
		return err
	}
	if s.resumed != nil {
		if difference := schemaDifference(s.resumed.Schema(), p.schema); difference != "" {
			return s.refuse("from other data: " + difference)
		}
		if rows != s.origin.Rows {
			return s.refuse("from other data: the values in the rows differ")
		}
		p.solver.FirstGradient = s.origin.FirstGradient
	}
	if s.unexpected {
		p.warn("there was no checkpoint %s to resume, so the fit started afresh", s.path)
	}
	s.p, s.origin.Rows, s.judge, s.bestLoss = p, rows, newEarlyStopper(p).validation, math.Inf(1)
	next := p.cfg.Options.Observer
	p.cfg.Options.Observer = func(it optim.Iteration) error {
		if err := s.observe(it); err != nil || next == nil {
			return err
		}
		return next(it)
	}
	return nil
}

func (s *saver) observe(it optim.Iteration) (err error) {
	s.origin.FirstGradient = cmp.Or(s.origin.FirstGradient, it.GradNorm)
	loss := it.F
	if s.judge != nil {
		if loss, err = s.judge.Eval(nil, it.X); err != nil {
			return err
		}
	}
	if loss < s.bestLoss {
		s.best = optim.Iteration{Iter: it.Iter, F: it.F, X: append(s.best.X[:0], it.X...)}
		s.bestLoss, s.unsaved = loss, true
	}
	if !s.unsaved || time.Since(s.savedAt) < s.every {
		return nil
	}
	return s.save(s.p.newModel(s.best.X, &Result{Status: Status(optim.Running.String()), Objective: s.best.F, Iterations: s.best.Iter}))
}

// finish saves the result, if the fit came as far as one.
func (s *saver) finish(res *Result) error {
	if s == nil || res == nil {
		return nil
	}
	return s.save(res.Model)
}

func (s *saver) save(model *Model) error {
	if !s.writes {
		return nil
	}
	err := atomicfile.Write(s.path, func(w io.Writer) error {
		return json.NewEncoder(w).Encode(checkpointFile{model.file.File, s.origin})
	})
	s.unsaved, s.savedAt = false, time.Now()
	return err
}
