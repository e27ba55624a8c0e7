package data

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLayouts(t *testing.T) {
	type names = []string
	ab, c12 := names{"a", "b"}, names{"c1", "c2"}
	for _, c := range []struct {
		text  string
		opts  ReadOptions
		names names
		rows  string // cells joined by | and rows by /
	}{
		{text: "a,b\n1,2", names: ab, rows: "1|2"},
		{text: "a,b\r\r\n1,2\r\r\n", names: ab, rows: "1|2"},
		{text: "a,b\nx,1\na,b\ny,2\n\x1a", names: ab, rows: "x|1/y|2"},
		{text: "a,b\r1,2", names: ab, rows: "1|2"},
		{text: "1,2\n3,4\n", names: c12, rows: "1|2/3|4"},
		{text: "a,b\nx,y\n", names: ab, rows: "x|y"},
		{text: "x,1\ny,2\n", names: c12, rows: "x|1/y|2"},
		{text: "x,NA\ny,2\nx,3\n", names: c12, rows: "x|NA/y|2/x|3"},
		{text: "1,5;2,5\n3,5;4,5\n", names: c12, rows: "1,5|2,5/3,5|4,5"},
		{text: "a\n1,5\n2,25\n3\n", names: names{"a"}, rows: "1,5/2,25/3"},
		{text: "city\nNew York\nSan Jose\n", names: names{"city"}, rows: "New York/San Jose"},
		{text: "a,b\nx;y,1\nz;w,2\n", names: ab, rows: "x;y|1/z;w|2"},
		{text: "a\tb\nx, y, z\t1\nu, v, w\t2\n", names: ab, rows: "x, y, z|1/u, v, w|2"},
		{text: "  a   b \n  1 \t 2  \n 3 4 \n", names: ab, rows: "1|2/3|4"},
		{text: "a b\n\"x y\"  1\n", names: ab, rows: "x y|1"},
		{text: "sep=:\na:b\n1:2\n", names: ab, rows: "1|2"},
		{text: "Sales, 2020, \"draft\n\na,b\n1,2\n3,4\n", names: ab, rows: "1|2/3|4"},
		{text: "Sales,\n,\na,b\n1,2\n", names: ab, rows: "1|2"},
		{text: "One\nTwo\nThree\nFour\na,b\n1,2\n", names: ab, rows: "1|2"},
		{text: "# made by me, today\na,b\n1,2\n", names: ab, rows: "1|2"},
		{text: "# made by me, today\na,b\nx,y\n", names: ab, rows: "x|y"},
		{text: "# a,b\n1,2\n3,4\n", names: ab, rows: "1|2/3|4"},
		{text: "# a b\n1 2\n3 4\n", names: ab, rows: "1|2/3|4"},
		{text: "#,b\n1,2\n", names: names{"#", "b"}, rows: "1|2"},
		{text: "a,b\n#f00,2\n#0f0,3\n", names: ab, rows: "#f00|2/#0f0|3"},
		{text: "#f00,2\n#0f0,3\nred,4\n", names: c12, rows: "#f00|2/#0f0|3/red|4"},
		{text: "a,b,,\n1,2,,\n\n , ,,\n3,4\n", names: ab, rows: "1|2/3|4"},
		{text: "a,b\n1,2,\n3,4,\n", names: ab, rows: "1|2/3|4"},
		{text: ",a\n0,5\n1,6\n", names: names{"(index)", "a"}, rows: "0|5/1|6"},
		{text: "\"a\" \"b\"\n\"1\" 5 6\n\"2\" 7 8\n", names: names{"(index)", "a", "b"}, rows: "1|5|6/2|7|8"},
		{text: "a,a,a_2,\n1,2,3,4\n", names: names{"a", "a_3", "a_2", "c4"}, rows: "1|2|3|4"},
		{text: "0,1\n0.5,1.5\n2.5,0.1\n", names: names{"0", "1"}, rows: "0.5|1.5/2.5|0.1"},
		{text: "land,2019,2020\nx,5,6\nx,7,8\n", opts: ReadOptions{Header: true}, names: names{"land", "2019", "2020"}, rows: "x|5|6/x|7|8"},
		{text: "land,2019,2020\nx,5,9\ny,7,2\n", names: names{"land", "2019", "2020"}, rows: "x|5|9/y|7|2"},
		{text: "a,b\nx,y\n", opts: ReadOptions{NoHeader: true}, names: c12, rows: "a|b/x|y"},
		{text: "p,q\nr,s\na,b\n1,2\n", opts: ReadOptions{Skip: 2}, names: ab, rows: "1|2"},
		{text: "a,b\n5\" nail,2\n", opts: ReadOptions{NoQuotes: true}, names: ab, rows: "5\" nail|2"},
		{text: "a~b\n1,5~2\n", opts: ReadOptions{Separator: "~"}, names: ab, rows: "1,5|2"},
		{text: "a,b\n\xe4\xe0,2\n", opts: ReadOptions{Encoding: "windows-1251"}, names: ab, rows: "да|2"},
		{text: "a,b\n007,1e3\n12345678901234567890,1.50\n", names: ab, rows: "007|1e3/12345678901234567890|1.50"},
	} {
		t.Run(c.text, func(t *testing.T) {
			table := readText(t, c.text, c.opts)
			var rows []string
			for _, row := range cellsOf(table) {
				rows = append(rows, strings.Join(row, "|"))
			}
			same(t, c.names, table.Names())
			same(t, c.rows, strings.Join(rows, "/"))
		})
	}
}

func TestBrokenFiles(t *testing.T) {
	for _, c := range []struct {
		text  string
		opts  ReadOptions
		kind  error
		parts []string
	}{
		{text: "", kind: ErrEmpty},
		{text: "a,b\n1,2\n\"x\ny\",3\n4\n", kind: ErrFormat, parts: []string{"in.csv, line 5", "1 field", "ReadOptions.Separator"}},
		{text: "a,b\n1,2\n3,4\n5,6,\n7,8\n", kind: ErrFormat, parts: []string{"line 4"}},
		{text: "a,b,c\n1,2\n3,4\n5,6\n", kind: ErrFormat, parts: []string{"line 2"}},
		{text: "a,b\n1,2,3\n1,5,6\n", kind: ErrFormat, parts: []string{"line 2"}},
		{text: "a,b\n1\n", kind: ErrFormat, parts: []string{"line 2"}},
		{text: "5\n1,2,3\n4,5,6\n", kind: ErrFormat, parts: []string{"line 2"}},
		{text: "a,b\n1,2\n3,5\" nail\n4,x\n", kind: ErrFormat, parts: []string{"line 3", `column "b"`, "ReadOptions.NoQuotes"}},
		{text: "a,b\n1,\"open\n2,x\n", kind: ErrFormat, parts: []string{"line 2", "never closed"}},
		{text: "\x7fELF\x02\x01\x01\x00\x00", kind: ErrFormat, parts: []string{"binary"}},
		{text: `[{"a": 1}]`, kind: ErrFormat, parts: []string{"JSON"}},
		{text: "\xef\xbb\xbfa,b\n1,caf\xe9\n", kind: ErrFormat, parts: []string{"line 2", "ReadOptions.Encoding"}},
		{text: gzipped("a,b\n1,2\n")[:25], kind: ErrFormat, parts: []string{"gzip"}},
		{text: "1 1:2\n-1 3:4 3:5\n", kind: ErrFormat, parts: []string{"line 2", "twice"}},
		{text: "1 1:2\n1 1:2\n-1 3\n", kind: ErrFormat, parts: []string{"line 3", "index:value"}},
		{text: "1 1:2\n-1 1:1 3:nan\n", kind: ErrValue, parts: []string{"line 2"}},
		{text: "1 1:2\n-1 2000000000:1\n", kind: ErrLimit, parts: []string{"line 2", "Limits.Index"}},
		{text: "1 1:2\n-1 99999999999999999999:1\n", kind: ErrLimit},
		{text: "a,b,c\n1,2,3\n", opts: ReadOptions{Limits: Limits{Columns: 2}}, kind: ErrLimit, parts: []string{"Limits.Columns"}},
		{text: "a,b\n1,2\n", opts: ReadOptions{Limits: Limits{Memory: 10}}, kind: ErrMemory},
		{text: "a,b\n1,2\n", opts: ReadOptions{Skip: 5}, kind: ErrEmpty},
		{text: "age,b\n1,2\n", opts: ReadOptions{Ignore: []string{"agee"}}, kind: ErrColumn, parts: []string{`did you mean "age"`}},
		{opts: ReadOptions{Separator: "ab"}, kind: ErrOption},
		{opts: ReadOptions{Encoding: "klingon"}, kind: ErrOption},
		{opts: ReadOptions{Format: "json"}, kind: ErrOption},
		{opts: ReadOptions{Decimal: ";"}, kind: ErrOption},
		{opts: ReadOptions{Shard: 2, Shards: 2}, kind: ErrOption},
		{opts: ReadOptions{Header: true, NoHeader: true}, kind: ErrOption},
	} {
		t.Run(c.text, func(t *testing.T) {
			for _, size := range []int{1, 1 << 20} {
				_, err := readPieces(t, c.text, c.opts, size)
				failsWith(t, err, c.kind, c.parts...)
			}
		})
	}
}

func gzipped(text string) string {
	var buf bytes.Buffer
	w, _ := gzip.NewWriterLevel(&buf, gzip.DefaultCompression)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return buf.String()
}

// endless repeats a text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestEndlessInputIsRefused(t *testing.T) {
	letters := strings.Repeat("x", 1<<20)
	for name, c := range map[string]struct{ head, body, flag string }{
		"header":       {"", letters, "Limits.RecordBytes"},
		"field":        {strings.Repeat("1,2\n", 1<<15) + "1,", letters, "line 32769"},
		"quoted field": {"a,b\n1,\"", letters + "\n", "line 2"},
		"LIBSVM row":   {strings.Repeat("1 1:1\n", 20), strings.Repeat(" 1:1", 1<<10), "line 21"},
		"archive":      {gzipped("a,b\n"), gzipped("1," + letters + "\n"), "Limits.Expansion"},
	} {
		t.Run(name, func(t *testing.T) {
			source := io.MultiReader(strings.NewReader(c.head), &endless{text: c.body})
			_, err := Read(t.Context(), source, ReadOptions{Limits: Limits{RecordBytes: 2 << 20}})
			failsWith(t, err, ErrLimit, c.flag)
		})
	}
}

func TestReaderFailures(t *testing.T) {
	text := strings.Repeat("1,2\n", 1<<16)
	for _, size := range []int{0, 10, len(text)} {
		_, err := Read(t.Context(), io.MultiReader(strings.NewReader(text[:size]), iotest.ErrReader(io.ErrClosedPipe)), ReadOptions{})
		failsWith(t, err, io.ErrClosedPipe)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Read(ctx, strings.NewReader(text), ReadOptions{})
	failsWith(t, err, context.Canceled)
	_, err = ReadFile(filepath.Join(t.TempDir(), "absent.csv"))
	failsWith(t, err, fs.ErrNotExist, "absent.csv")
	_, err = ReadFile(t.TempDir())
	failsWith(t, err, ErrFormat, "directory")
}

func TestSeveralFiles(t *testing.T) {
	dir := filepath.Dir(writeFile(t, "part1.csv", "a,b\n1.5,x\n"))
	for name, text := range map[string]string{"part2.csv": "B ; A\n\ny;2,5\n", "part3.csv": gzipped("3,z\n"), "other.csv": "a,c\n1,2\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var done, total int64
	opts := ReadOptions{Progress: func(d, all int64) { done, total = d, all }}
	table := must(ReadFiles(t.Context(), []string{filepath.Join(dir, "part*.csv")}, opts))(t)
	same(t, [][]string{{"1.5", "x"}, {"2,5", "y"}, {"3", "z"}}, cellsOf(table))
	if done == 0 || done != total {
		t.Errorf("progress ended at %d of %d", done, total)
	}
	if file, line := table.Position(1); filepath.Base(file) != "part2.csv" || line != 3 {
		t.Errorf("row 1 is from %s, line %d", file, line)
	}
	same(t, 7.0/3, must(Learn(table, Spec{Target: "b"}))(t).Features[0].Mean, toRounding)

	_, err := ReadFiles(t.Context(), []string{filepath.Join(dir, "part1.csv"), filepath.Join(dir, "other.csv")}, ReadOptions{})
	failsWith(t, err, ErrColumn, "other.csv", `"c"`)
}

func TestLegacyEncodingIsFoundAnywhere(t *testing.T) {
	table := readText(t, "a,b\n"+strings.Repeat("1,x\n", 1<<15)+"2,caf\xe9\n", ReadOptions{})
	same(t, "café", must(table.Text("b"))(t)[1<<15])
	mentions(t, fmt.Sprint(table.Warnings()), "Windows-1252", "line 32770", "ReadOptions.Encoding")
}

func TestDecimalMarks(t *testing.T) {
	for _, c := range []struct {
		text, decimal string
		want          []float64
		warns         bool
	}{
		{text: "x,y\n1.234,0\n2.500,1\n", want: []float64{1.234, 2.5}},
		{text: "x,y\n\"1,234\",0\n5,1\n", want: []float64{1234, 5}, warns: true},
		{text: "x,y\n\"1,234\",0\n5.5,1\n", want: []float64{1234, 5.5}},
		{text: "x,y\n\"1,234\",0\n\"5,5\",1\n", want: []float64{1.234, 5.5}},
		{text: "x;y\n1,234;0\n5;1\n", want: []float64{1.234, 5}, warns: true},
		{text: "x;y\n1,234;0\n5;1\n", decimal: "point", want: []float64{1234, 5}},
		{text: "x;y\n1.234;0\n1.000.000;1\n", want: []float64{1234, 1e6}},
		{text: "x;y\n1.234;0,5\n5;1\n", want: []float64{1234, 5}, warns: true},
		{text: "x;y\n1.5;0,5\n5.125;1\n", want: []float64{1.5, 5.125}},
		{text: "x;y\n1.234,5 €;0\n−2 €;1\n", want: []float64{1234.5, -2}},
	} {
		t.Run(c.text, func(t *testing.T) {
			table := must(readPieces(t, c.text, ReadOptions{Decimal: c.decimal}, 1))(t)
			schema := must(Learn(table, Spec{Target: "y", NoStandardize: true}))(t)
			design, _ := encode(t, schema, table, EncodeOptions{})
			same(t, [][]float64{c.want[:1], c.want[1:]}, rowsOf(design))
			same(t, c.warns, strings.Contains(fmt.Sprint(schema.Warnings), "ReadOptions.Decimal"))
		})
	}
}

func TestDecimalMarkComesFromTheWholeColumn(t *testing.T) {
	text := "x;y\n" + strings.Repeat("1.500;0\n", 1<<14) + "2,5;1\n"
	table := readText(t, text, ReadOptions{})
	design, _ := encode(t, must(Learn(table, Spec{Target: "y", NoStandardize: true}))(t), table, EncodeOptions{})
	same(t, []float64{1500}, design.Row(nil, 0))
	same(t, "1.500", must(table.Text("x"))(t)[0])

	// In pieces the proof comes too late, which must not pass in silence.
	p := NewProfile(Spec{Target: "y"})
	for _, part := range []string{"x;y\n1.500;0\n", "x;y\n2,5;1\n"} {
		same(t, nil, p.Add(readText(t, part, ReadOptions{})))
	}
	_, err := p.Schema()
	failsWith(t, err, ErrValue, "line 2", "ReadOptions.Decimal")
}

func TestLIBSVM(t *testing.T) {
	table := readText(t, "# made by hand\n+1 qid:3 20000000:1e-1 2:-1.5 # note\n\n-1\r\n1.0\t7:2 \n", ReadOptions{})
	schema := must(Learn(table, Spec{}))(t)
	same(t, []string{"2", "7", "20000000"}, termNames(schema))
	same(t, []string{"-1", "+1"}, schema.Classes)
	design, _ := encode(t, schema, table, EncodeOptions{Labelled: true})
	same(t, [][]float64{{-1.5, 0, 0.1}, {0, 0, 0}, {0, 2, 0}}, rowsOf(design))
	same(t, []float64{1, 0, 1}, design.Targets())
	same(t, &SparseInfo{Entries: 3, Indices: 3, MaxIndex: 20000000}, must(table.Describe())(t).Sparse)

	later := readText(t, "1:5 7:3 9:1\n2:4\n", ReadOptions{Schema: schema})
	design, notes := encode(t, schema, later, EncodeOptions{Consume: true})
	same(t, [][]float64{{0, 3, 0}, {4, 0, 0}}, rowsOf(design))
	same(t, 2, notes.UnseenIndices)

	design, _ = encode(t, schema, table.Select([]int{2, 0}), EncodeOptions{})
	same(t, [][]float64{{0, 2, 0}, {-1.5, 0, 0.1}}, rowsOf(design))
	same(t, []string{"2", "20000000"}, termNames(must(Learn(table, Spec{Drop: []string{"7"}}))(t)))
}

func TestLIBSVMAndCSVPredictFromEachOther(t *testing.T) {
	sparse := readText(t, "1 1:2 3:4\n0 2:5\n", ReadOptions{})
	dense := readText(t, "label,a,b,c\n1,2,0,4\n0,0,5,0\n", ReadOptions{})
	for _, training := range []*Table{sparse, dense} {
		schema := must(Learn(training, Spec{Target: "label", NoStandardize: true}))(t)
		for _, table := range []*Table{sparse, dense} {
			design, _ := encode(t, schema, table, EncodeOptions{Labelled: true})
			same(t, [][]float64{{2, 0, 4}, {0, 5, 0}}, rowsOf(design))
			same(t, []float64{1, 0}, design.Targets())
		}
	}
}

func TestTableAccess(t *testing.T) {
	table := must(readPieces(t, "id,y\n007,1\n\n7,1.0\nNA,\nb,no\n", ReadOptions{}, 8))(t)
	same(t, []int{0, 0, -1, 1}, must(table.Groups("Y"))(t))
	selected := table.Select([]int{3, 0, 1, 0})
	same(t, []string{"b", "007", "7", "007"}, must(selected.Text("id"))(t))
	_, line := selected.Position(2)
	same(t, 4, line)
	_, err := table.Select([]int{4}).Text("id")
	failsWith(t, err, ErrOption, "row 4")
}

func TestDescribe(t *testing.T) {
	got := must(readText(t, "Title\nx;kind\n1,5;a\nNA;b\n3,5;a\n", ReadOptions{}).Describe())(t)
	same(t, []FileInfo{{Name: "in.csv", Format: "csv", Encoding: "utf-8", Separator: "semicolon", Decimal: ",", Header: true, SkippedLines: 1, Rows: 3}}, got.Files)
	same(t, []ColumnInfo{
		{Name: "x", Kind: Numeric, Missing: 1, Distinct: 2, Examples: []string{"1,5", "3,5"}, Numbers: &NumberInfo{Min: 1.5, Max: 3.5, Mean: 2.5, SD: 1, Decimal: ","}},
		{Name: "kind", Kind: Categorical, Distinct: 2, Examples: []string{"a", "b"}},
	}, got.Columns, toRounding)
}

func TestRowsOfEmptyCellsAmongOthersGetAWarning(t *testing.T) {
	for text, want := range map[string]int{"x,y 1,2 , 3,4": 1, "x,y 1,2 3,4 ,": 0} {
		if got := readText(t, strings.ReplaceAll(text, " ", "\n"), ReadOptions{}).Warnings(); len(got) != want || want == 1 && !strings.Contains(got[0], "line 3") {
			t.Errorf("%q: warnings %q", text, got)
		}
	}
}
