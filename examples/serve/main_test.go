package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/descent/descent/predict"
)

func TestHandler(t *testing.T) {
	model, err := predict.Load("../../train/testdata/models/v1-logistic.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		request, answer string
		status          int
	}{
		{`{"size": 120, "age": null, "region": "moon"}`, `"Unseen":["region"]`, http.StatusOK},
		{`{"size": 120, "age": 4}`, "region", http.StatusBadRequest},
		{`{"size"`, "EOF", http.StatusBadRequest},
	} {
		w := httptest.NewRecorder()
		handler(model)(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(c.request)))
		if w.Code != c.status || !strings.Contains(w.Body.String(), c.answer) {
			t.Errorf("%s: got %d %s", c.request, w.Code, w.Body)
		}
	}
}
