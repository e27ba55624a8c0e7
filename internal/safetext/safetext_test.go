package safetext

import "testing"

func TestTerminal(t *testing.T) {
	for text, want := range map[string]string{
		"Zoë \\ 表": "Zoë \\ 表", "\x1b[2Ja\n": `\x1b[2Ja\n`, "\u009b1m": `\u009b1m`, "a\u202eb": `a\u202eb`, "\xff\ufffd": `\xff` + "\ufffd",
	} {
		if got := Terminal(text); got != want {
			t.Errorf("Terminal(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCell(t *testing.T) {
	for _, text := range []string{"", "a=b", "-1", "+1", "-1.5e-3", "-1,5", "<=50K"} {
		if got := Cell(text); got != text {
			t.Errorf("Cell(%q) = %q", text, got)
		}
	}
	for _, text := range []string{"=1", "@SUM(A1)", "-1+2", "+cmd|x", " =1", "\tx", "\rx", "-Inf", "＝1"} {
		if got := Cell(text); got != "'"+text {
			t.Errorf("Cell(%q) = %q", text, got)
		}
	}
}
