package data_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/descent/descent/data"
)

// rawBook returns a workbook whose one sheet has the given XML, with other parts replaced by more.
func rawBook(t *testing.T, sheet string, more map[string]string) string {
	parts := map[string]string{
		"xl/workbook.xml":            `<workbook><sheets><sheet name="S" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="/xl/Sheet.xml"/></Relationships>`,
		"xl/sheet.xml":               sheet,
		"xl/sharedStrings.xml":       `<sst><si><t>x</t></si><si><r><t>y</t></r><r><t>_x0032_</t></r><rPh><t>why</t></rPh></si></sst>`,
	}
	maps.Copy(parts, more)
	var buf bytes.Buffer
	archive := zip.NewWriter(&buf)
	for name, content := range parts {
		w, err := archive.Create(name)
		ok(t, err)
		_, err = w.Write([]byte(content))
		ok(t, err)
	}
	ok(t, archive.Close())
	return buf.String()
}

// below returns a sheet with the header x, y2 and a row for each pair of cells.
func below(rows ...string) string {
	return `<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row><row>` + strings.Join(rows, "</row><row>") + "</row></sheetData></worksheet>"
}

// sheetOf returns a workbook, written by excelize, with the given rows and merged ranges.
func sheetOf(t *testing.T, rows [][]any, merged ...string) string {
	book := excelize.NewFile()
	for i, row := range rows {
		ok(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	for _, cells := range merged {
		first, last, _ := strings.Cut(cells, ":")
		ok(t, book.MergeCell("Sheet1", first, last))
	}
	buf, err := book.WriteToBuffer()
	ok(t, err)
	return buf.String()
}

// wantColumns compares a file with lines of the form "name: cell|cell".
func wantColumns(t *testing.T, file string, opts data.ReadOptions, want ...string) {
	t.Helper()
	table, err := data.Read(t.Context(), strings.NewReader(file), opts)
	ok(t, err)
	var got []string
	for _, name := range table.Names() {
		cells, _ := table.Text(name) // an ignored column has none
		got = append(got, name+": "+strings.Join(cells, "|"))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func wantRefusal(t *testing.T, file string, kind error, part string) {
	t.Helper()
	if _, err := data.Read(t.Context(), strings.NewReader(file), data.ReadOptions{}); !errors.Is(err, kind) || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one that mentions %q", err, part)
	}
}

func TestMergedRanges(t *testing.T) {
	wantColumns(t, sheetOf(t, [][]any{{"A title"}, {}, {"g", "x", "z", "y"}, {"a", 1, 5, 1}, {nil, nil, 6, 2}, {"b", 3, nil, 3}, {nil, nil, nil, 4}, {}, {"c", 4, 7, 5}},
		"A1:D2", "A4:A5", "B4:B5", "A6:A8", "B6:C7"), data.ReadOptions{},
		"g: a|a|b|b|c", "x: 1|1|3|3|4", "z: 5|6|3|3|7", "y: 1|2|3|4|5")
	wantColumns(t, sheetOf(t, [][]any{{"id", "Day", nil, "Night", "y"}, {nil, "min", "max", "min"}, {1, 2, 3, 4, 5}}, "A1:A2", "B1:C1", "E1:E2"),
		data.ReadOptions{}, "id: 1", "Day min: 2", "max: 3", "Night min: 4", "y: 5")
}

func TestFormulasWithoutValues(t *testing.T) {
	const one = "<c><v>1</v></c>"
	stale := map[string]string{"xl/workbook.xml": `<workbook><sheets><sheet name="S" r:id="a"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>`}
	for _, cell := range []string{`<c><f>A2</f></c>`, `<c><f>A2</f><v/></c>`, `<c t="str"><f t="shared" si="0"/></c>`, `<c><f>A2</f><v>0</v></c>`} {
		book := rawBook(t, below(one+one, one+cell), stale)
		wantRefusal(t, book, data.ErrValue, "B3")
		wantColumns(t, book, data.ReadOptions{UncomputedAsMissing: true}, "x: 1|1", "y2: 1|#N/A")
		wantColumns(t, book, data.ReadOptions{Ignore: []string{"y2"}}, "x: 1|1", "y2: ")
	}
	wantColumns(t, rawBook(t, below(one+`<c><f>A2-1</f><v>0</v></c>`, one+`<c><f>A3</f><v>1</v></c>`, one+`<c t="str"><f>""</f><v></v></c>`), stale),
		data.ReadOptions{}, "x: 1|1|1", "y2: 0|1|")
}

func TestDamagedWorkbooks(t *testing.T) {
	good := below("<c><v>1</v></c><c><v>2</v></c>")
	for _, sheet := range []string{
		"", good[:len(good)-5], strings.Replace(good, "2", "R&D", 1), strings.Replace(good, "</row>", "", 1),
		below(`<c t="s"><v>2</v></c>`), below(`<c r="7"><v>2</v></c>`), strings.Replace(good, "</row><row>", `</row><row r="1">`, 1),
	} {
		wantRefusal(t, rawBook(t, sheet, nil), data.ErrFormat, "damaged")
	}
	for _, part := range []string{"xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml"} {
		wantRefusal(t, rawBook(t, good, map[string]string{part: "<a><si><t>x</t></si>"}), data.ErrFormat, "damaged")
	}
}

func TestCellsOfAWorkbook(t *testing.T) {
	parts := map[string]string{"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0 mm"/><numFmt numFmtId="165" formatCode="[$-409]hh:mm:ss.00;@"/></numFmts>
		<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`}
	sheet := below(`<c><v>5.0999999999999996</v></c><c s="1"><v>43831.5</v></c>`, `<c s="2"><v>3</v></c><c s="3"><v>0.75</v></c>`,
		`<c t="b"><v>1</v></c><c t="d"><v>2020-03-04T00:00:00Z</v></c>`)
	wantColumns(t, rawBook(t, sheet, parts), data.ReadOptions{}, "x: 5.1|3|TRUE", "y2: 2020-01-01 12:00:00|18:00:00|2020-03-04")

	// Earlier releases gave a time of day a date, and their models have it as a level.
	old := &data.Schema{Columns: []string{"x", "y2"}, Header: true, Target: "x", Missing: data.MissingImpute,
		Features: []data.Feature{{Name: "y2", Kind: data.Categorical, Levels: []string{"1900-01-00 18:00:00"}}}}
	parts["xl/workbook.xml"] = `<workbook><workbookPr date1904="true"/><sheets><sheet name="S" r:id="a"/></sheets></workbook>`
	wantColumns(t, rawBook(t, sheet, parts), data.ReadOptions{Schema: old}, "x: 5.1|3|TRUE", "y2: 2024-01-02 12:00:00|1900-01-00 18:00:00|2020-03-04")
}

func TestDottedThousandsStoredAsText(t *testing.T) {
	rows := [][]any{{"x", "y"}, {851, 1.125}}
	for i := range 5 {
		rows = append(rows, []any{"10.570", float64(i) + 0.5})
	}
	book := sheetOf(t, rows)
	learn := func(opts data.ReadOptions) (*data.Schema, error) {
		table, err := data.Read(t.Context(), strings.NewReader(book), opts)
		ok(t, err)
		return data.Learn(table, data.Spec{Target: "y"})
	}
	if _, err := learn(data.ReadOptions{}); err == nil || !strings.Contains(err.Error(), "ReadOptions.Decimal") {
		t.Errorf("got the error %v", err)
	}
	schema, err := learn(data.ReadOptions{Decimal: "comma"})
	ok(t, err)
	wantColumns(t, book, data.ReadOptions{Schema: schema}, "x: 851"+strings.Repeat("|10,570", 5), "y: 1.125|0.5|1.5|2.5|3.5|4.5")
	if mean := schema.Features[0].Mean; math.Abs(6*mean-(851+5*10570)) > 1e-9 {
		t.Errorf("the mean is %v", mean)
	}
}
