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
	// TargetScale is the unit of the target in which FirstGradient was measured, or 0 for its own.
	TargetScale float64 `json:"target_scale,omitempty"`
	// UsableSplit says that validation rows were drawn from the usable rows alone.
	UsableSplit bool `json:"usable_split,omitempty"`
	// State is that of a mini-batch method after its last whole epoch, and Method
	// spells out that method.
	Method string `json:"method,omitempty"`
	State  []byte `json:"state,omitempty"`
	// Best is the number of the best epoch, from which patience counts.
	Best int `json:"best,omitempty"`
}

// saver writes the checkpoints of a fit. A nil saver does nothing.
type saver struct {
	path    string
	every   time.Duration
	writes  bool
	origin  origin
	resumed *Model // the checkpoint's model; nil for a fresh start
	savedAt time.Time
}

// openCheckpoint does all that can be done before the rows are read. When
// resuming, it makes the checkpoint the model to start from.
func (r *run) openCheckpoint(job Job) (err error) {
	if job.Checkpoint == "" {
		return nil
	}
	s := &saver{path: job.Checkpoint, every: cmp.Or(job.CheckpointEvery, 30*time.Second), writes: r.team.Leads()}
	var text []byte
	if r.saver = s; s.writes {
		if text, err = s.readEarlier(); err != nil {
			return err
		}
	}
	if text, err = r.team.Broadcast(0, text); err != nil {
		return err
	}
	settings := objectiveSettings(r.cfg)
	if !job.Resume || len(text) == 0 {
		if s.origin = (origin{Version: checkpointVersion, Settings: settings, UsableSplit: true, Method: r.cfg.batchMethod()}); job.Resume {
			r.warn("there was no checkpoint %s to resume, so the fit started afresh", s.path)
		}
		return nil
	}
	if s.resumed, s.origin, err = parseCheckpoint(text); err != nil {
		return err
	}
	if difference := firstDifference(s.origin.Settings, settings); difference != "" {
		return s.refuse("with other settings: " + difference)
	}
	if r.cfg.Init = s.resumed; r.cfg.form() == Network {
		return nil
	}
	if method := r.cfg.batchMethod(); s.origin.Method != method {
		s.origin.Method, s.origin.State = method, nil
	}
	r.cfg.Options.State = s.origin.State
	return nil
}

// batchMethod spells out the optimizer if it draws mini-batches, and is otherwise empty.
func (c Config) batchMethod() string {
	d := optim.Describe(c.Optimizer)
	if !d.MiniBatch {
		return ""
	}
	return fmt.Sprintf("%s %+v, average %t", d.Name, optim.Adjust(c.Optimizer, func(*optim.Settings) {}), c.Options.Average)
}

// splitAllRows reports whether the fit resumes one whose validation rows were drawn
// from all rows, those of zero weight included.
func (s *saver) splitAllRows() bool { return s != nil && !s.origin.UsableSplit }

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
		return nil, origin{}, errors.New("this is a model, not a checkpoint; to start from it, use Config.Init")
	}
	err := model.UnmarshalJSON(text)
	return model, file.Checkpoint, err
}

func (s *saver) refuse(how string) error {
	return fmt.Errorf("%w: %s was saved %s; to start from its model all the same, use Config.Init in place of Job.Resume",
		ErrCheckpoint, s.path, how)
}

// firstGradient returns the size of the gradient where the fit first started, given
// that at the present iterate, and the scale of the target in which that is measured.
func (s *saver) firstGradient(present, targetScale float64) float64 {
	if s.origin.FirstGradient == 0 || math.Abs(cmp.Or(s.origin.TargetScale, 1)/targetScale-1) > 1e-9 {
		s.origin.FirstGradient, s.origin.TargetScale = present, targetScale
	}
	return s.origin.FirstGradient
}

// due reports whether it is time for another checkpoint.
func (s *saver) due() bool { return time.Since(s.savedAt) >= s.every }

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
	s.savedAt = time.Now()
	return err
}
