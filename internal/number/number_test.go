package number

import (
	"bytes"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// randomCell returns a number in some spelling, sometimes damaged.
func randomCell(r *rand.Rand) string {
	v := r.NormFloat64() * math.Pow(10, float64(r.IntN(14)-6))
	if r.IntN(20) == 0 {
		v = math.Float64frombits(r.Uint64())
	}
	var text string
	switch r.IntN(6) {
	case 0:
		text = strconv.FormatFloat(v, 'g', -1, 64)
	case 1:
		text = strconv.FormatFloat(v, "eE"[r.IntN(2)], r.IntN(20), 64)
	case 2:
		digits := strconv.FormatUint(r.Uint64()>>r.IntN(64), 10)
		cut := r.IntN(len(digits) + 1)
		text = digits[:cut] + "." + digits[cut:]
	default:
		text = strconv.FormatFloat(v, 'f', r.IntN(12), 64)
	}
	if r.IntN(6) == 0 {
		const strays = "0-+.e:/ x\xff\x89\x00"
		at, stray := r.IntN(len(text)+1), r.IntN(len(strays))
		text = text[:at] + strays[stray:stray+1] + text[at:]
	}
	return text
}

func parseFloat(text string, mark byte) (float64, error) {
	return strconv.ParseFloat(strings.Replace(text, string(rune(mark)), ".", 1), 64)
}

// checkCell holds a value and a spelling to the text they were read from.
func checkCell(t *testing.T, text string, mark byte, v float64, spelling Spelling) {
	t.Helper()
	if want, err := parseFloat(text, mark); err != nil || math.Float64bits(want) != math.Float64bits(v) {
		t.Fatalf("%q was read as %v, want %v (%v)", text, v, want, err)
	}
	if back := spelling.Format(v); back != text {
		t.Fatalf("%q is rebuilt as %q", text, back)
	}
}

type runFunc func([]float64, []Spelling, []byte, int, byte, byte) (int, int)

// checkText tries every reader on text, with semicolons between its cells.
func checkText(t *testing.T, text string, mark byte) {
	t.Helper()
	if v, spelling, size := Plain([]byte(text), mark); size > 0 {
		checkCell(t, text[:size], mark, v, spelling)
	}
	if want, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "0123456789+-.eE") == "" {
		if v, _, ok := Loose(text, '.'); !ok || math.Float64bits(v) != math.Float64bits(want) {
			t.Fatalf("Loose(%q) = %v, %v, want %v", text, v, ok, want)
		}
	}
	const margin = "1234567890123456789012345678901;"
	cells := strings.Split(text, ";")
	for _, run := range []runFunc{Run, shortRun, shortRunGo, longRun} {
		values, spellings := make([]float64, len(cells)), make([]Spelling, len(cells))
		count, next := run(values, spellings, []byte(margin+text+";"+strings.Repeat("9", len(text)*7%100)), len(margin), ';', mark)
		for i, cell := range cells[:count] {
			checkCell(t, cell, mark, values[i], spellings[i])
			next -= len(cell) + 1
		}
		if next != len(margin) {
			t.Fatalf("the run over %q ended %d bytes off", text, next-len(margin))
		}
	}
}

func checkPairs(t *testing.T, text string) {
	t.Helper()
	const label = "12345678"
	line, _, _ := strings.Cut(text, "\n")
	tokens := strings.Split(line, " ")
	for _, pairs := range []func([]int32, []float64, []byte, int) (int, int){Pairs, shortPairs, shortPairsGo} {
		indices, values := make([]int32, len(tokens)), make([]float64, len(tokens))
		count, next := pairs(indices, values, []byte(label+" "+line+strings.Repeat("\n", 1+len(text)%60)), len(label))
		for i, token := range tokens[:count] {
			name, cell, _ := strings.Cut(token, ":")
			index, indexErr := strconv.ParseUint(name, 10, 31)
			want, err := strconv.ParseFloat(cell, 64)
			if indexErr != nil || err != nil || int32(index) != indices[i] || math.Float64bits(want) != math.Float64bits(values[i]) {
				t.Fatalf("%q was read as %d:%v", token, indices[i], values[i])
			}
			next -= len(token) + 1
		}
		if next != len(label) {
			t.Fatalf("the pairs of %q ended %d bytes off", line, next-len(label))
		}
	}
}

func TestReadersAgreeWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 40_000 {
		cells, pairs := make([]string, 1+r.IntN(6)), []string(nil)
		for i := range cells {
			cells[i] = randomCell(r)
			pairs = append(pairs, strconv.Itoa(int(r.Uint32()>>r.IntN(32)))+":"+cells[i])
		}
		text := strings.Join(cells, ";")
		checkText(t, text, '.')
		checkText(t, strings.ReplaceAll(text, ".", ","), ',')
		checkPairs(t, strings.Join(pairs, " "))
	}
}

// Cells of 16 to 19 digits, most of them next to the midpoint of two float64s.
func TestLongCellsNearTies(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	const margin = "0.30000000000000004;" // a long cell, after which Run expects more
	taken := 0
	for range 30_000 {
		v := r.NormFloat64() * math.Pow(10, float64(r.IntN(11)-4))
		middle := new(big.Float).SetPrec(60).SetFloat64(v)
		middle.Add(middle, big.NewFloat((math.Nextafter(v, math.Inf(1))-v)/2))
		digits := 15 + r.IntN(4)
		decimals := digits - int(math.Floor(math.Log10(math.Abs(v))))
		for _, cell := range []string{middle.Text('f', decimals), middle.Text('e', digits), strconv.FormatFloat(v, 'f', decimals, 64)} {
			values, spellings := make([]float64, 3), make([]Spelling, 3)
			if count, _ := Run(values, spellings, []byte(margin+margin+cell+";"+margin+margin), 0, ';', '.'); count == 3 {
				checkCell(t, cell, '.', values[2], spellings[2])
				taken++
			}
		}
	}
	if taken < 29_000 {
		t.Errorf("only %d cells were read, though 30,000 are float64s as printed", taken)
	}
}

func TestLongRuns(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for count := 120; count < 270; count++ {
		cells, pairs := make([]string, count), make([]string, count)
		for i := range cells {
			cells[i] = strconv.FormatFloat(r.NormFloat64()*math.Pow(10, float64(r.IntN(7)-1)), 'f', r.IntN(7), 64)
			pairs[i] = strconv.Itoa(i) + ":" + cells[i]
		}
		text := strings.Join(cells, ";")
		checkText(t, text, '.')
		checkPairs(t, strings.Join(pairs, " "))
		if read, _ := Run(make([]float64, count), make([]Spelling, count), []byte(text+";"), 0, ';', '.'); read != count {
			t.Fatalf("read %d of %d cells", read, count)
		}
	}
}

func FuzzNumbers(f *testing.F) {
	for _, seed := range []string{
		"0;-0;0.0;-0.000;1.5;.28;-.5;+1;007;5.", "9007199254740993;9007199254740992.5;4503599627370497.5",
		"1e23;1.000000000000000000e+00;1.000000000000000000e-01;9.999999999999999e+22;4.9e-324;1.0e-00",
		"0.1000000000000000055511151231257827;0.30000000000000004;18446744073709551616", "1:0.5 22:-3 qid:4 5:1e-05",
	} {
		f.Add(seed)
		for cell := range strings.SplitSeq(seed, ";") {
			f.Add(cell)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkText(t, text, '.')
		checkText(t, text, ',')
		checkPairs(t, text)
	})
}

func TestUsualSpellingsArePlain(t *testing.T) {
	cells := []string{"0", "-0", "12", "-1.50", "0.00001", "+1", ".28", "1.5e-07", "1.000000E+03", "0.30000000000000004", "-12345.678901"}
	text := []byte(strings.Join(cells, ",") + ",")
	values, spellings := make([]float64, len(cells)), make([]Spelling, len(cells))
	if count, _ := Run(values, spellings, text, 0, ',', '.'); count != len(cells) {
		t.Errorf("%q is not plain", cells[count])
	}
}

func TestLoose(t *testing.T) {
	for text, want := range map[string]float64{
		"1e-3": 0.001, "5.": 5, "007": 7, "1,234.5": 1234.5, "1 234 567": 1234567, "1'234": 1234, "12,34,567": 1234567,
		"12.3%": 0.123, "12 %": 0.12, "$1,200": 1200, "-$5": -5, "$-5": -5, "5 €": 5, "−2": -2, "(3.50)": -3.5, "($3)": -3, "0.25-": -0.25, "１２５": 125,
		"$(1,234.50)": -1234.5, "(1,234.50) €": -1234.5, "$ (7)": -7, "(12.5)%": -0.125, "$ -": 0, "- €": 0, "R$ 1,234.5": 1234.5, "-R$5": -5,
		"USD 12": 12, "12.5 EUR": 12.5, "CHF 1'234.5": 1234.5, "(USD 3)": -3, "INR 5": 5, "45 zł": 45, "9 US$": 9, "USD -4": -4,
		"-inf": math.Inf(-1), "1e999": math.Inf(1), "1e-99999999999999999999": 0,
	} {
		if got, _, ok := Loose(text, '.'); !ok || got != want {
			t.Errorf("Loose(%q) = %v, %v, want %v", text, got, ok, want)
		}
		swapped := strings.NewReplacer(".", ",", ",", ".").Replace(text)
		if got, _, ok := Loose(swapped, ','); (!ok || got != want) && text != "12,34,567" {
			t.Errorf("Loose(%q) with a comma = %v, %v, want %v", swapped, got, ok, want)
		}
	}
	for _, text := range []string{"", "-", ".", "1,5", "1,23", "0,123", "1234,567", "1.2.3", "0x10", "1_000", "NaN", "--1", "$5%", "1e", "e5", "1e+-5", "18.00.00", "65-", "1 2",
		"USD", "$", "R1", "TOP10", "USD 5 EUR", "$((1))", "-(1)", "($)", "-%"} {
		if got, _, ok := Loose(text, '.'); ok {
			t.Errorf("Loose(%q) = %v, want no number", text, got)
		}
	}
}

func BenchmarkRun(b *testing.B) {
	for name, precision := range map[string]int{"five decimals": 5, "every digit": -1} {
		r := rand.New(rand.NewPCG(1, 2))
		values, spellings, text := make([]float64, 1<<16), make([]Spelling, 1<<16), []byte(nil)
		for range values {
			text = append(strconv.AppendFloat(text, r.NormFloat64(), 'f', precision, 64), ',')
		}
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				for at := 0; at < len(text); {
					_, at = Run(values, spellings, text, at, ',', '.')
					at += bytes.IndexByte(text[at:], ',') + 1
				}
			}
		})
	}
}
