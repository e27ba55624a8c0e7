package data_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/descent/descent/data"
	_ "github.com/descent/descent/data/parquet"
	_ "github.com/descent/descent/data/xlsx"
	_ "github.com/descent/descent/data/zstd"
)

// sale is a row of the one table that is saved in every form.
type sale struct {
	Price float64   `parquet:"price"`
	Share *float64  `parquet:"share,optional"`
	Cafe  string    `parquet:"café"`
	Open  bool      `parquet:"open"`
	Day   time.Time `parquet:"day"`
	Sold  int32     `parquet:"sold"`
}

var header = []string{"price", "share", "café", "open", "day", "sold"}

func sales() (rows []sale) {
	for i := range 12 {
		share := float64(7*i%12+1) / 100
		s := sale{float64(3001*i-7000) / 4, &share, []string{"Zoë", `a, "b"; c`, "two\nlines"}[i%3], i%4 < 2, time.Date(2020, 3, 1+i, 0, 0, 0, 0, time.UTC), int32(i % 2)}
		if i%5 == 4 {
			s.Share = nil
		}
		rows = append(rows, s)
	}
	return rows
}

// style is a way to write the table as text.
type style struct {
	sep, end, above, missing string
	price, share             func(string) string
	row                      func(i int, cells []string) []string // the header is row -1
}

func (s style) text() string {
	keep := func(f func(string) string, v float64) string {
		if text := strconv.FormatFloat(v, 'f', 2, 64); f != nil {
			return f(text)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	text := s.above + s.line(-1, header)
	for i, r := range sales() {
		share := s.missing
		if r.Share != nil {
			share = keep(s.share, *r.Share)
		}
		text += s.line(i, []string{keep(s.price, r.Price), share, r.Cafe, fmt.Sprint(r.Open), r.Day.Format(time.DateOnly), fmt.Sprint(r.Sold)})
	}
	return text
}

func (s style) line(i int, cells []string) string {
	if cells = append([]string(nil), cells...); s.row != nil {
		cells = s.row(i, cells)
	}
	if s.sep == "" {
		s.sep = ","
	}
	for k, cell := range cells {
		if strings.ContainsAny(cell, "\"\n"+s.sep[:1]) {
			cells[k] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
	}
	if s.end == "" {
		s.end = "\n"
	}
	return strings.Join(cells, s.sep) + s.end
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func grouped(text string) string {
	if at := len(text) - len("000.00"); at > 0 && text[at-1] != '-' {
		return text[:at] + "," + text[at:]
	}
	return text
}

func workbook(t *testing.T) string {
	book := excelize.NewFile()
	ok(t, book.SetCellValue("Sheet1", "A1", "Notes come first"))
	_, err := book.NewSheet("Sales")
	ok(t, err)
	ok(t, book.SetCellValue("Sales", "A1", "Sales of March"))
	ok(t, book.SetSheetRow("Sales", "A3", &header))
	for i, r := range sales() {
		cells := []any{r.Price, nil, r.Cafe, r.Open, r.Day, r.Sold}
		if r.Share != nil {
			cells[1] = *r.Share
		}
		ok(t, book.SetSheetRow("Sales", "A"+strconv.Itoa(i+4), &cells))
	}
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 3})
	ok(t, err)
	ok(t, book.SetCellStyle("Sales", "A4", "B20", rounded))
	buf, err := book.WriteToBuffer()
	ok(t, err)
	return buf.String()
}

func parquetFile[T any](t *testing.T, rows []T) string {
	var buf bytes.Buffer
	ok(t, parquet.Write(&buf, rows, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(5)))
	return buf.String()
}

func forms(t *testing.T) map[string]string {
	plain := style{}.text()
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(plain)
		ok(t, err)
		return text
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write([]byte(plain))
	ok(t, errors.Join(err, w.Close()))
	packer, err := zstd.NewWriter(nil)
	ok(t, err)
	german := strings.NewReplacer(".", ",", ",", ".").Replace
	return map[string]string{
		"plain": plain, "gzip": zipped.String(), "zstd": string(packer.EncodeAll([]byte(plain), nil)),
		"xlsx": workbook(t), "parquet": parquetFile(t, sales()),
		"BOM": "\ufeff" + plain, "decomposed": norm.NFD.String(plain), "Windows-1252": encoded(charmap.Windows1252),
		"UTF-16LE": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), "UTF-16BE unmarked": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"CRLF": strings.ReplaceAll(plain, "\n", "\r\n"), "CR": strings.ReplaceAll(plain, "\n", "\r"),
		"tab": style{sep: "\t", missing: "#n/a"}.text(), "pipe": style{sep: "|", missing: "NULL"}.text(),
		"spaces": style{sep: "   ", missing: "NA"}.text(), "comma and space": style{sep: ", ", missing: "?"}.text(),
		"sep line": style{sep: ";", above: "sep=;\n", missing: " "}.text(), "title": style{above: "Sales, by day\n# final\n\n"}.text(),
		"blank rows": style{end: "\n,,,,,\n\n"}.text(), "empty columns": style{end: ",,\n"}.text(),
		"no header":      plain[strings.Index(plain, "\n")+1:],
		"decimal commas": style{sep: ";", price: func(s string) string { return german(grouped(s)) + " €" }, share: german}.text(),
		"signs": style{
			price: func(s string) string { return strings.Replace("$"+grouped(s), "$-", "−$", 1) },
			share: func(s string) string { return strings.TrimLeft(s, "0.") + "%" },
		}.text(),
		"other spellings": style{price: func(s string) string { return s + "e0" }, share: func(s string) string { return "+" + s[1:] }}.text(),
		"index": style{row: func(i int, cells []string) []string {
			return append([]string{strings.TrimPrefix(strconv.Itoa(i), "-1")}, cells...)
		}}.text(),
		"names": strings.Replace(plain, "price,share", " PRICE ,Share", 1),
	}
}

func TestEveryFormGivesTheSameMatrix(t *testing.T) {
	forms := forms(t)
	var want [][]float64
	for training := range forms {
		table, err := data.Read(t.Context(), strings.NewReader(forms[training]), data.ReadOptions{})
		ok(t, err)
		schema, err := data.Learn(table, data.Spec{Target: table.Names()[len(table.Names())-1]})
		ok(t, err)
		for name, form := range forms {
			if training == "index" && name == "no header" {
				continue // refused: the absent column could be the index or the target
			}
			table, err := data.Read(t.Context(), strings.NewReader(form), data.ReadOptions{Schema: schema})
			ok(t, err)
			design, _, err := schema.Encode(table, data.EncodeOptions{Labelled: true, RejectUnseen: true})
			if err != nil {
				t.Fatalf("%s under the schema of %s: %v", name, training, err)
			}
			got := [][]float64{design.Targets()}
			for i := range design.Rows() {
				got = append(got, design.Row(nil, i))
			}
			if want == nil && design.Rows() == 12 && design.Cols() == 7 {
				want = got
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Fatalf("%s under the schema of %s:\n%s", name, training, diff)
			}
		}
	}
}

func TestSheetsAndDamagedContainers(t *testing.T) {
	book := workbook(t)
	table, err := data.Read(t.Context(), strings.NewReader(book), data.ReadOptions{Sheet: "1"})
	if ok(t, err); table.Names()[0] == "price" {
		t.Error("the sheet was not chosen")
	}
	table, err = data.Read(t.Context(), strings.NewReader(book), data.ReadOptions{})
	ok(t, err)
	if _, row := table.Position(11); row != 15 || !strings.Contains(fmt.Sprint(table.Warnings()), "ReadOptions.Sheet") {
		t.Errorf("the last row is %d, with the warnings %q", row, table.Warnings())
	}
	if _, err = data.Read(t.Context(), strings.NewReader(book), data.ReadOptions{Sheet: "Costs"}); err == nil || !strings.Contains(err.Error(), "Sales") {
		t.Errorf("an unknown sheet gave %v", err)
	}
	for _, name := range []string{"gzip", "zstd", "xlsx", "parquet"} {
		form := forms(t)[name]
		if _, err := data.Read(t.Context(), strings.NewReader(form[:len(form)-9]), data.ReadOptions{}); !errors.Is(err, data.ErrFormat) {
			t.Errorf("truncated %s gave %v", name, err)
		}
	}
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		Cost  int64   `parquet:"cost,decimal(2:10)"`
		Day   int32   `parquet:"day,date"`
		Big   uint64  `parquet:"big"`
		Small float32 `parquet:"small"`
		Tags  []int32 `parquet:"tags,list"`
		Place struct {
			City string `parquet:"city"`
		} `parquet:"place"`
	}
	r := row{Cost: -1250, Day: 365, Big: 1<<64 - 1, Small: 0.25, Tags: []int32{1, 2}}
	r.Place.City = "Oslo"
	table, err := data.Read(t.Context(), strings.NewReader(parquetFile(t, []row{r})), data.ReadOptions{})
	ok(t, err)
	got := map[string]string{}
	for _, name := range table.Names() {
		cells, err := table.Text(name)
		ok(t, err)
		got[name] = cells[0]
	}
	want := map[string]string{"cost": "-12.50", "day": "1971-01-01", "big": "18446744073709551615", "small": "0.25", "place.city": "Oslo"}
	if diff := cmp.Diff(want, got); diff != "" || len(table.Warnings()) != 1 {
		t.Error(diff, table.Warnings())
	}
}
