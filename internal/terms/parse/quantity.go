package parse

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/descent/descent/internal/number"
)

// Amount is a number with its unit, in lower case and in the singular.
type Amount struct {
	Value float64
	Unit  string
}

// Amounts appends the parts of a cell such as "998 CC", "2h 35m" or "26:10:05",
// or returns nil if it is not of that kind. It prefers the given decimal mark,
// and says whether a number needed the other.
func Amounts(dst []Amount, text string, mark byte) (amounts []Amount, otherMark bool) {
	const most = 4
	if len(text) > longestCell {
		return nil, false
	}
	text = strings.TrimLeftFunc(strings.TrimPrefix(text, "PT"), func(r rune) bool { return unicode.Is(unicode.Sc, r) })
	for text != "" && len(dst) < most {
		rest := strings.TrimLeftFunc(text, func(r rune) bool { return isDigit(r) || strings.ContainsRune(".,:-+−", r) })
		digits := text[:len(text)-len(rest)]
		if rest == "" && strings.Contains(digits, ":") {
			return appendDuration(dst, digits), otherMark
		}
		value, _, ok := number.Loose(digits, mark)
		if !ok {
			value, _, ok = number.Loose(digits, '.'+','-mark)
			otherMark = ok
		}
		unit, rest := cutUnit(strings.TrimLeftFunc(rest, unicode.IsSpace))
		if !ok || unit == "" || math.IsInf(value, 0) {
			return nil, false
		}
		dst, text = append(dst, Amount{value, unit}), strings.TrimLeft(rest, " ,")
	}
	if text != "" || len(dst) == 0 {
		return nil, false
	}
	return dst, otherMark
}

// appendDuration reads hours and minutes, and perhaps seconds.
func appendDuration(dst []Amount, text string) []Amount {
	units := []string{"h", "min", "s"}
	for part := range strings.SplitSeq(text, ":") {
		value, err := strconv.ParseFloat(part, 64)
		if err != nil || len(units) == 0 || value < 0 || len(units) < 3 && value >= 60 {
			return nil
		}
		dst, units = append(dst, Amount{value, units[0]}), units[1:]
	}
	return dst
}

func cutUnit(text string) (unit, rest string) {
	const longest = 12
	rest = strings.TrimLeftFunc(text, func(r rune) bool { return unicode.IsLetter(r) || strings.ContainsRune(`/°²³'"′″%`, r) })
	if (rest == "2" || rest == "3") && rest != text { // m2
		rest = ""
	}
	unit, rest = strings.ToLower(text[:len(text)-len(rest)]), strings.TrimPrefix(rest, ".")
	if utf8.RuneCountInString(unit) > longest || strings.HasPrefix(unit, "/") {
		return "", text
	}
	if len(unit) > len("ms") && !strings.HasSuffix(unit, "/s") {
		unit = strings.TrimSuffix(unit, "s")
	}
	return unit, rest
}

// Dimensions names the kinds of unit that convert into each other. Where a unit
// such as "m" fits several, the earliest that fits the whole column is meant.
var Dimensions = []string{"time", "length", "mass", "volume", "area", "speed", "power", "multiple", "data", "frequency"}

// sizes lists for each dimension its units, each group followed by its size.
var sizes = sync.OnceValue(func() map[string]map[string]float64 {
	all := map[string]map[string]float64{}
	for dimension, list := range map[string]string{
		"time": "ms 0.001 s sec second 1 m min minute 60 h hr hour 3600 d day 86400 w wk week 604800 mo month 2629800 y yr year 31557600",
		"length": `mm 0.001 cm 0.01 m meter metre 1 km 1000 in inch inche " ″ 0.0254 ft foot feet ' ′ 0.3048 ` +
			"yd yard 0.9144 mi mile 1609.344",
		"mass":      "mg 1e-6 g gm gram 0.001 kg kilo kilogram 1 t tonne 1000 oz ounce 0.028349523125 lb pound 0.45359237",
		"volume":    "ml cc cm³ cm3 0.001 cl 0.01 dl 0.1 l liter litre 1 m³ m3 1000",
		"area":      "m² m2 sqm 1 ft² ft2 sqft 0.09290304 ha 10000 acre 4046.8564224 km² km2 1e6",
		"speed":     "km/h kmh kph 1 mph 1.609344 m/s 3.6 kn knot 1.852",
		"power":     "w 1 kw 1000 hp bhp 745.69987158 ps 735.49875",
		"data":      "b byte 1 kb k 1e3 mb m 1e6 gb g 1e9 tb 1e12 kib 1024 mib 1048576 gib 1073741824",
		"frequency": "hz 1 khz 1e3 mhz 1e6 ghz 1e9",
		"multiple":  "k thousand 1e3 lakh lac 1e5 m mn million 1e6 cr crore 1e7 b bn billion 1e9",
	} {
		all[dimension] = map[string]float64{}
		size := 0.0
		for _, word := range slices.Backward(strings.Fields(list)) {
			if value, err := strconv.ParseFloat(word, 64); err == nil {
				size = value
			} else {
				all[dimension][word] = size
			}
		}
	}
	all["multiple"][""] = 1 // 950 beside 1.2k
	return all
})

// Convert returns the sum of amounts in a unit. With no dimension, there must be
// one amount, of that very unit. An amount with no unit is taken to have it.
func Convert(amounts []Amount, unit, dimension string) (total float64, ok bool) {
	known := sizes()[dimension]
	for _, amount := range amounts {
		switch size := known[amount.Unit]; {
		case len(amounts) == 1 && (amount.Unit == unit || amount.Unit == "" && size == 0):
			return amount.Value, true
		case size == 0 || known[unit] == 0:
			return 0, false
		default:
			total += amount.Value * size / known[unit]
		}
	}
	return total, len(amounts) > 0
}

// Measures reports whether a unit belongs to a dimension. Every unit belongs to none.
func Measures(unit, dimension string) bool { return dimension == "" || sizes()[dimension][unit] > 0 }
