// Package report writes a page of tables and charts as one HTML file that
// needs no network. All text in a Page is plain text, never markup.
package report

import (
	"bytes"
	_ "embed" // for the template, style sheet and script
	"fmt"
	"html/template"
	"io"
	"os"
)

// A Page is a whole report.
type Page struct {
	Title    string
	Subtitle string
	Facts    []Fact
	Notes    []string // warnings and caveats, shown above the sections
	Sections []Section
}

// A Fact is a headline figure.
type Fact struct {
	Label, Value string
}

// A Section shows its text, commands, tables and charts, in that order. Its
// line charts share one legend, in which a series is known by family and name.
type Section struct {
	Title    string
	Text     string
	Commands []Command
	Tables   []Table
	Charts   []Chart
}

// A Command is a line for the reader to copy.
type Command struct {
	Label, Line string
}

// A Table holds formatted cells. Columns of numbers are aligned to the right.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed page.js
	pageJS string
)

type pageView struct {
	Page
	Sections []sectionView
	Style    template.CSS
	Script   template.JS
}

type sectionView struct {
	Section
	Tables  []tableView
	Figures []figure
	Legend  *legend
}

// Write writes the page as an HTML document.
func (p Page) Write(w io.Writer) error {
	// Parsed on use, so that a program that writes no report pays nothing.
	layout, err := template.New("report").Parse(pageHTML)
	if err != nil {
		return fmt.Errorf("report: %w", err)
	}
	view := pageView{Page: p, Style: template.CSS(pageCSS), Script: template.JS(pageJS)}
	for _, section := range p.Sections {
		view.Sections = append(view.Sections, section.view())
	}
	if err := layout.Execute(w, view); err != nil {
		return fmt.Errorf("report: %w", err)
	}
	return nil
}

// WriteFile writes the page to the named file, once all of it is drawn.
func (p Page) WriteFile(path string) error {
	var document bytes.Buffer
	if err := p.Write(&document); err != nil {
		return err
	}
	return os.WriteFile(path, document.Bytes(), 0o666)
}

func (s Section) view() sectionView {
	view := sectionView{Section: s, Legend: newLegend(s.Charts)}
	for _, table := range s.Tables {
		view.Tables = append(view.Tables, table.view())
	}
	for _, chart := range s.Charts {
		if chart != nil {
			view.Figures = append(view.Figures, chart.figure(view.Legend))
		}
	}
	return view
}
