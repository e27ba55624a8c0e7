package parse

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func TestDatesInTheirUsualSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2020-03-01 00:00:00": {"2020-03-01", "2020/3/1", "1.3.2020", "01/03/20", "1 Mar 2020", "01-MAR-20", "Sunday, March 1st, 2020", "20200301", "2020-03", "Mar 2020", "2020年3月1日"},
		"2020-03-01 14:05:00": {
			"2020-03-01T14:05:00Z", "2020-03-01 14:05:00.000+01:00", "1/3/2020 2:05 PM", "1/3/2020 2:05p.m.", "20200301T140500", "20200301140500",
			"Sun Mar  1 14:05:00 CET 2020", "01/Mar/2020:14:05:00 -0700", "2020-03-01 14:05:00 +0000 UTC", "01.03.2020 14.05.00", "14:05 1/3/2020",
		},
		"1969-12-31 00:00:00": {"31/12/69"},
		"1970-01-01 00:30:00": {"0:30", "12:30 am", "00:30 22 Mar"},
		"":                    {"March", "25-29", "1.2.3", "555-123-4567", "10.0.0.1", "A/5 21171", "30/02/2020", "25:00", "3.14", "2020", "1:5", "2h 35m"},
	} {
		for _, text := range spellings {
			stamp, ok := Date(text)
			got := ""
			if days, valid := stamp.Days(DayFirst); ok && valid {
				got = time.Unix(int64(math.Round(days*secondsPerDay)), 0).UTC().Format(time.DateTime)
			}
			if got != want {
				t.Errorf("%q was read as %q, not %q", text, got, want)
			}
		}
	}
}

func TestWordsInAnyScript(t *testing.T) {
	for text, want := range map[string]string{
		"Don't STOP, Zoë": "dont|stop|dont stop|zoë|stop zoë",
		"£5 08712300220":  "£|5|£ 5|###########|5 ###########",
		"Привет мир":      "привет|мир|привет мир",
		"東京都":             "東|京|東 京|都|京 都",
		"नमस्ते":          "नमस्ते",
	} {
		var tokens []string
		new(Tokenizer).Each(text, func(token []byte) { tokens = append(tokens, string(token)) })
		if got := strings.Join(tokens, "|"); got != want {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func TestRandomTextSurvives(t *testing.T) {
	fragments := strings.Split("1|03|2020|20200301|999999999999999999999|:|-|/|.|,| |T|pm|Mar|Z|+|h|kg|'|年|é|\xff|1e999", "|")
	r := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		var text string
		for range r.IntN(24) {
			text += fragments[r.IntN(1+r.IntN(len(fragments)))]
		}
		stamp, ok := Date(text)
		for _, order := range []Order{DayFirst, MonthFirst, Clock} {
			if days, valid := stamp.Days(order); ok && valid && !(math.Abs(days) < 400_000) {
				t.Fatalf("%q is the day %v", text, days)
			}
		}
		if amounts, _ := Amounts(nil, text, '.'); slices.ContainsFunc(amounts, func(a Amount) bool { return a.Unit == "" || math.IsNaN(a.Value) }) {
			t.Fatalf("%q gives %v", text, amounts)
		}
		new(Tokenizer).Each(text, func(token []byte) {
			if len(token) == 0 || !utf8.Valid(token) {
				t.Fatalf("%q has the token %q", text, token)
			}
		})
	}
}
