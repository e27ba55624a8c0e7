package xlsx

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/descent/descent/internal/container"
)

// book is an open workbook, with the parts that its sheets share.
type book struct {
	container.Request
	parts   map[string]*zip.File // by name, in lower case
	sheets  []sheet
	strings []string
	isDate  []bool // by style

	from1904 bool // dates count their days from 1904, rather than 1900
	stale    bool // the writer asks for every formula to be calculated on opening
}

type sheet struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

func openBook(request container.Request) (*book, error) {
	archive, err := zip.NewReader(request.File, request.Size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	b := &book{Request: request, parts: map[string]*zip.File{}}
	// No member can be read beyond its declared size.
	room := uint64(request.MaxBytes)
	for _, member := range archive.File {
		if member.UncompressedSize64 > room {
			return nil, container.ErrTooLarge
		}
		room -= member.UncompressedSize64
		b.parts[partName("", member.Name)] = member
	}
	links, err := b.linksOf("")
	if err != nil {
		return nil, err
	}
	main := links.ofType("officeDocument", "xl/workbook.xml")
	if b.parts[main] == nil || !strings.Contains(main, "workbook") || !strings.HasSuffix(main, ".xml") {
		return nil, fmt.Errorf("%w: it is a zip archive but not an xlsx workbook; unpack it, or save it as xlsx or CSV", container.ErrRefused)
	}
	if links, err = b.linksOf(main); err != nil {
		return nil, err
	}
	return b, cmp.Or(b.readSheetList(main, links),
		b.readStrings(links.ofType("sharedStrings", "xl/sharedstrings.xml")), b.readStyles(links.ofType("styles", "xl/styles.xml")))
}

// partName resolves the name of a part, as seen from another.
func partName(from, name string) string {
	if name = strings.ReplaceAll(name, `\`, "/"); !strings.HasPrefix(name, "/") {
		name = path.Join(path.Dir(from), name)
	}
	return strings.ToLower(strings.TrimPrefix(name, "/"))
}

// open returns the text of a part, in UTF-8 if it has a byte-order mark. A member holds nothing that needs closing.
func (b *book) open(name string) (io.Reader, error) {
	if b.parts[name] == nil {
		return nil, fmt.Errorf("the part %q is absent", name)
	}
	r, err := b.parts[name].Open()
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop)), err
}

func (b *book) decoder(name string) (*xml.Decoder, error) {
	text, err := b.open(name)
	if err != nil {
		return nil, err
	}
	d := xml.NewDecoder(text)
	d.CharsetReader = func(charset string, text io.Reader) (io.Reader, error) {
		switch strings.ToLower(charset) {
		case "utf-16", "utf8", "us-ascii":
			return text, nil
		case "iso-8859-1", "windows-1252":
			return charmap.Windows1252.NewDecoder().Reader(text), nil
		}
		return nil, errors.New("a workbook must be in UTF-8 or UTF-16")
	}
	return d, nil
}

// decodePart fills in a struct from a part, if the workbook has it.
func decodePart[T any](b *book, name string, into *T) error {
	if b.parts[name] == nil {
		return nil
	}
	d, err := b.decoder(name)
	if err == nil {
		err = d.Decode(into)
	}
	return inPart(name, err)
}

func inPart(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the part %q is damaged: %w", name, err)
}

// links are a part's references to others.
type links struct {
	List []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:",attr"`
		Target string `xml:",attr"`
	} `xml:"Relationship"`
}

func (b *book) linksOf(part string) (l links, err error) {
	dir, file := path.Split(part)
	err = decodePart(b, dir+"_rels/"+file+".rels", &l)
	for i := range l.List {
		l.List[i].Target = partName(part, l.List[i].Target)
	}
	return l, err
}

func (l links) ofType(kind, usual string) string {
	for _, link := range l.List {
		if path.Base(link.Type) == kind {
			return link.Target
		}
	}
	return usual
}

func (b *book) readSheetList(main string, l links) error {
	var workbook struct {
		Sheets []sheet `xml:"sheets>sheet"`
		Dates  struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
	}
	err := decodePart(b, main, &workbook)
	b.sheets, b.from1904, b.stale = workbook.Sheets, workbook.Dates.From1904, workbook.Calculation.OnLoad
	parts := map[string]string{}
	for _, link := range l.List {
		parts[link.ID] = link.Target
	}
	for i := range b.sheets {
		b.sheets[i].part = parts[b.sheets[i].ID]
	}
	return err
}

func (b *book) readStrings(name string) error {
	if b.parts[name] == nil {
		return nil
	}
	return inPart(name, b.eachElement(name, "si", func(d *xml.Decoder, _ xml.StartElement) error {
		text, err := richText(d)
		b.strings = append(b.strings, text)
		return err
	}))
}

// eachElement visits the elements of a name. It reads on to the end of the part,
// where a cut or a wrong checksum shows.
func (b *book) eachElement(part, name string, visit func(*xml.Decoder, xml.StartElement) error) error {
	d, err := b.decoder(part)
	for hasRoot := false; err == nil; {
		var token xml.Token
		if token, err = d.Token(); errors.Is(err, io.EOF) && hasRoot {
			return nil
		}
		if start, ok := token.(xml.StartElement); ok {
			if hasRoot = true; start.Name.Local == name {
				err = visit(d, start)
			}
		}
	}
	return err
}

func (b *book) readStyles(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	err := decodePart(b, name, &styles)
	custom := map[int]bool{}
	for _, f := range styles.Custom {
		custom[f.ID] = isDateCode(f.Code)
	}
	for _, f := range styles.Cells {
		isDate, known := custom[f.ID]
		b.isDate = append(b.isDate, isDate || !known && isBuiltInDate(f.ID))
	}
	return err
}
