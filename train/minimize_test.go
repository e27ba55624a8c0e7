package train_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"testing"

	G "gorgonia.org/gorgonia"

	"github.com/descent/descent/optim"
	"github.com/descent/descent/train"
)

func TestMinimizeWritesIntoTheNodes(t *testing.T) {
	l := newLineGraph(t)
	result, err := train.Minimize(t.Context(), l.cost, G.Nodes{l.w, l.b}, nil, optim.Options{})
	l.check(err)
	if result.Status != optim.Converged {
		t.Errorf("status %v: %s", result.Status, result.Message)
	}
	l.expect(1e-6, 2, -1, 3)
}

func TestMinimizeFailsWithoutLoss(t *testing.T) {
	l := newLineGraph(t)
	params := G.Nodes{l.w, l.b}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := train.Minimize(ctx, l.cost, params, nil, optim.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v, want cancellation", err)
	}
	l.targets[0] = math.NaN()
	if _, err := train.Minimize(t.Context(), l.cost, params, nil, optim.Options{}); !errors.Is(err, optim.ErrNotFinite) {
		t.Errorf("got the error %v, want ErrNotFinite", err)
	}
	l.expect(0, 0, 0, 0)
}

func ExampleMinimize() {
	// eˣ − 2x is least at x = log 2.
	x := G.NewScalar(G.NewGraph(), G.Float64, G.WithName("x"), G.WithValue(0.0))
	cost := G.Must(G.Sub(G.Must(G.Exp(x)), G.Must(G.Mul(G.NewConstant(2.0), x))))

	result, err := train.Minimize(context.Background(), cost, G.Nodes{x}, optim.Newton{}, optim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at x = %.4f\n", result.Status, x.Value().Data())
	// Output: converged at x = 0.6931
}
