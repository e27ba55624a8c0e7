// Package charset lets package data read text in any encoding of the WHATWG
// standard, such as windows-1251, shift_jis or gbk. Their tables are large, so
// only Unicode and Windows-1252 are built in. Import it for that effect:
//
//	import _ "github.com/descent/descent/data/charset"
package charset

import (
	"cmp"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/descent/descent/internal/container"
)

// synonyms holds the names that Python and Windows use and the standard lacks.
var synonyms = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "mac-roman": "macintosh", "mac_roman": "macintosh", "macroman": "macintosh",
}

func init() { container.Charset = find }

func find(name string) encoding.Encoding {
	found, _ := htmlindex.Get(cmp.Or(synonyms[name], name)) // nil if unknown
	return found
}
