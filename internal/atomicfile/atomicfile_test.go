package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFailedWriteLeavesTheOldFileAlone(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "model.json")
	full := errors.New("disk full")
	for _, step := range []struct {
		text, want string
		err        error
	}{{"old", "old", nil}, {strings.Repeat("x", 1<<17), "old", full}, {"new", "new", nil}} {
		err := Write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, step.text)
			return errors.Join(err, step.err)
		})
		got, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		if !errors.Is(err, step.err) || string(got) != step.want || len(entries) != 1 {
			t.Fatalf("got %.10q, error %v and %d files; want %q, error %v and 1 file", got, err, len(entries), step.want, step.err)
		}
	}
}

func TestCheckNamesThePathAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "absent", "model.json")} {
		if err := Check(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("Check(%s) = %v", path, err)
		}
	}
	if err := Check(filepath.Join(dir, "model.json")); err != nil {
		t.Error(err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		t.Errorf("Check left %v", entries)
	}
}
