package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A table is printed as Markdown, padded so that it also reads well in a terminal.
type table struct {
	title, note string
	header      []string
	rows        [][]string
}

func newTable(title, note string, header ...string) *table {
	return &table{title: title, note: note, header: header}
}

// add appends a row, whose last cells may be left out.
func (t *table) add(cells ...string) {
	t.rows = append(t.rows, append(cells, make([]string, len(t.header)-len(cells))...))
}

func (t *table) print() {
	if len(t.rows) == 0 {
		return
	}
	rule := make([]string, len(t.header))
	for _, row := range append([][]string{t.header}, t.rows...) {
		for j, cell := range row {
			rule[j] = strings.Repeat("-", max(len(rule[j]), utf8.RuneCountInString(cell), 3))
		}
	}
	fmt.Printf("## %s\n\n%s\n\n", t.title, t.note)
	for _, row := range append([][]string{t.header, rule}, t.rows...) {
		for j, cell := range row {
			fmt.Printf("| %-*s ", len(rule[j]), cell)
		}
		fmt.Println("|")
	}
	fmt.Println()
}

// threeDigits formats v to three significant digits, without an exponent.
func threeDigits(v float64) string {
	if !(v > 0) {
		return "0"
	}
	return strconv.FormatFloat(v, 'f', max(0, 2-int(math.Floor(math.Log10(v)))), 64)
}

func seconds(v float64) string      { return threeDigits(v) + " s" }
func milliseconds(v float64) string { return threeDigits(1e3*v) + " ms" }
func times(v float64) string        { return threeDigits(v) + "×" }
func percent(v float64) string      { return fmt.Sprintf("%.0f%%", 100*v) }
func megabytes(v float64) string    { return fmt.Sprintf("%.0f MB", v/1e6) }
func gap(v float64) string          { return strings.Replace(fmt.Sprintf("%.1e", v), "e-0", "e-", 1) }
