package main

import (
	"testing"

	"github.com/descent/descent/optim"
)

// The arms are ten standard deviations apart, so nearly every point can be told.
func TestLearnsTheSpirals(t *testing.T) {
	result, accuracy, err := run()
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != optim.Converged || accuracy < 0.97 {
		t.Errorf("%v (%s) with accuracy %v", result.Status, result.Message, accuracy)
	}
}
