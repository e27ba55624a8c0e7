// Package docs_test runs the commands and the code in the manual.
package docs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/descent/descent/internal/testenv"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eachPage calls test with the path and the text of each page.
func eachPage(t *testing.T, test func(t *testing.T, path, text string)) {
	t.Helper()
	paths, err := filepath.Glob("*.md")
	check(t, err)
	tutorials, err := filepath.Glob("tutorials/*.md")
	check(t, err)
	for _, path := range slices.Concat(paths, tutorials, []string{"../README.md", "../CONTRIBUTING.md"}) {
		text, err := os.ReadFile(path)
		check(t, err)
		t.Run(strings.TrimPrefix(path, "../"), func(t *testing.T) {
			t.Parallel()
			test(t, path, string(text))
		})
	}
}

func blocks(text, language string) (contents []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		contents = append(contents, match[1])
	}
	return contents
}

func run(t *testing.T, dir string, env []string, command ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

// scratch returns a folder with the sample data where the repository has them.
func scratch(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	check(t, os.CopyFS(filepath.Join(dir, "examples", "data"), os.DirFS("../examples/data")))
	return dir
}

func TestCommands(t *testing.T) {
	bash, bin := testenv.Program(t, "bash"), t.TempDir()
	run(t, "..", nil, "go", "build", "-ldflags=-s", "-o", bin, "./cmd/descent", "./examples/port")
	eachPage(t, func(t *testing.T, _, text string) {
		// The tests are what is running now, and the programs are already built.
		script := strings.NewReplacer("go test ./...", "", "go install ./cmd/descent", "", "go run ./examples/", "").
			Replace(strings.Join(blocks(text, "sh"), ""))
		run(t, scratch(t), []string{"PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH")}, bash, "-exo", "pipefail", "-c", script)
	})
}

// An excerpt is a Go block under a comment that names the file from which it comes.
var excerpt = regexp.MustCompile("(?ms)^<!-- from (\\S+) -->\n```go\n(.*?)^```")

func TestExcerpts(t *testing.T) {
	unindented := strings.NewReplacer("\t", "").Replace
	eachPage(t, func(t *testing.T, _, text string) {
		for _, match := range excerpt.FindAllStringSubmatch(text, -1) {
			source, err := os.ReadFile(filepath.Join("..", match[1]))
			check(t, err)
			if !strings.Contains(unindented(string(source)), unindented(match[2])) {
				t.Errorf("%s does not have:\n%s", match[1], match[2])
			}
		}
	})
}

// A page's other Go blocks are set, in order, into the program testdata/PAGE.tmpl,
// which checks what they computed.
func TestCode(t *testing.T) {
	eachPage(t, func(t *testing.T, path, text string) {
		snippets := blocks(excerpt.ReplaceAllString(text, ""), "go")
		if len(snippets) == 0 {
			return
		}
		name := filepath.Base(path) + ".tmpl"
		harness, err := template.New(name).Funcs(template.FuncMap{"next": func() (snippet string) {
			snippet, snippets = snippets[0], snippets[1:]
			return snippet
		}}).ParseFiles(filepath.Join("testdata", name))
		check(t, err)
		var program strings.Builder
		check(t, harness.Execute(&program, nil))
		if len(snippets) > 0 {
			t.Fatalf("the harness has no place for:\n%s", snippets[0])
		}
		dir := scratch(t)
		source, binary := filepath.Join(dir, "main.go"), filepath.Join(dir, "main.exe")
		check(t, os.WriteFile(source, []byte(program.String()), 0o600))
		run(t, "..", nil, "go", "build", "-ldflags=-s", "-o", binary, source)
		run(t, dir, nil, binary)
	})
}

var (
	link    = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	symbols = regexp.MustCompile(`[^a-z0-9 -]`)
)

func TestLinks(t *testing.T) {
	eachPage(t, func(t *testing.T, path, text string) {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			linked, err := os.ReadFile(target)
			found := match[2] == ""
			for _, title := range heading.FindAllStringSubmatch(string(linked), -1) {
				found = found || strings.ReplaceAll(symbols.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-") == match[2]
			}
			if err != nil || !found {
				t.Errorf("broken link %s", match[0])
			}
		}
	})
}
