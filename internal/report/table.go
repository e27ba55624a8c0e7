package report

import "strings"

type tableView struct {
	Title  string
	Header []cell
	Rows   [][]cell
}

type cell struct {
	Text    string
	Numeric bool
}

func (t Table) view() tableView {
	// A column is numeric when most of its cells are: "-" or "diverged" may stand among numbers.
	votes := map[int]int{}
	for _, row := range t.Rows {
		for column, text := range row {
			switch {
			case startsLikeNumber(text):
				votes[column]++
			case text != "" && text != "-":
				votes[column]--
			}
		}
	}
	cells := func(texts []string) []cell {
		row := make([]cell, len(texts))
		for column, text := range texts {
			row[column] = cell{Text: text, Numeric: votes[column] > 0}
		}
		return row
	}
	view := tableView{Title: t.Title, Header: cells(t.Header)}
	for _, row := range t.Rows {
		view.Rows = append(view.Rows, cells(row))
	}
	return view
}

func startsLikeNumber(text string) bool {
	text = strings.TrimLeft(text, "+-−<>≈. ")
	return text != "" && '0' <= text[0] && text[0] <= '9'
}
