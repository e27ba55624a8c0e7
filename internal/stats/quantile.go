package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/descent/descent/internal/objective"
)

// The pinball loss has no curvature but at its kink, so its information is the
// density of the residuals at zero. This is Powell's kernel estimate with the
// bandwidth of Hall and Sheather, which quantreg calls se = "ker".

func (fit Fit) residualDensity() (func(objective.Row) float64, error) {
	rows, tau, normal := fit.f.Totals.Count, fit.f.Loss.Quantile, distuv.UnitNormal
	at := normal.Quantile(tau)
	reach := math.Cbrt(math.Pow(normal.Quantile(0.975)*normal.Prob(at), 2) * 1.5 / (2*at*at + 1) / rows)
	for tau-reach <= 0 || tau+reach >= 1 {
		reach /= 2
	}
	spread, err := fit.residualSpread()
	if err != nil {
		return nil, err
	}
	if spread <= 1e-9*fit.training.MAE {
		return nil, errorf("most residuals are zero, so their density cannot be estimated")
	}
	width, jump := spread*(normal.Quantile(tau+reach)-normal.Quantile(tau-reach)), fit.f.Loss.SlopeJump()
	return func(row objective.Row) float64 { return jump * normal.Prob((row.Y-row.Z)/width) / width }, nil
}

// quantileProducts is the expected value of objective.Function.GradientProducts.
func (fit Fit) quantileProducts() ([]float64, error) {
	tau, jump := fit.f.Loss.Quantile, fit.f.Loss.SlopeJump()
	return fit.f.WeightedProducts(fit.x, func(row objective.Row) float64 { return jump * jump * tau * (1 - tau) * row.Weight })
}

// residualSpread returns the lesser of the residuals' standard deviation and the
// one that their quartiles suggest.
func (fit Fit) residualSpread() (float64, error) {
	rows := fit.f.Totals.Count
	sums, err := fit.sum(fit.rows, 2, func(_ int, sums []float64, t *tile) {
		for n, z := range t.z {
			residual, count := t.Block.Target[t.Lo+n]-z, t.Block.CountOf(t.Lo+n)
			sums[0], sums[1] = sums[0]+count*residual, sums[1]+count*residual*residual
		}
	})
	if err != nil {
		return 0, err
	}
	// A quartile lies between two residuals, as R interpolates it.
	low, lowPart := math.Modf((rows - 1) / 4)
	high, highPart := math.Modf(3 * (rows - 1) / 4)
	r, err := fit.residualsAt([]float64{low, low + 1, high, min(high+1, rows-1)})
	if err != nil {
		return 0, err
	}
	quartiles := r[2] + highPart*(r[3]-r[2]) - r[0] - lowPart*(r[1]-r[0])
	return min(math.Sqrt((sums[1]-sums[0]*sums[0]/rows)/(rows-1)), quartiles/1.34), nil
}

// residualsAt returns the residuals that have the given ranks, counted from 0, to
// seven digits. Each pass settles twelve more of their bits, so none is stored.
func (fit Fit) residualsAt(ranks []float64) ([]float64, error) {
	const bits, values, passes = 12, 1 << 12, 3
	prefixes := make([]uint64, len(ranks))
	for pass := range passes {
		shift := 64 - bits*(pass+1)
		counts, err := fit.sum(fit.rows, len(ranks)*values, func(_ int, sums []float64, t *tile) {
			for n, z := range t.z {
				key := orderedBits(t.Block.Target[t.Lo+n]-z) >> shift
				for k, prefix := range prefixes {
					if key>>bits == prefix {
						sums[k*values+int(key%values)] += t.Block.CountOf(t.Lo + n)
					}
				}
			}
		})
		if err != nil {
			return nil, err
		}
		for k := range ranks {
			digit := 0
			for ; digit < values-1 && ranks[k] >= counts[k*values+digit]; digit++ {
				ranks[k] -= counts[k*values+digit]
			}
			prefixes[k] = prefixes[k]<<bits | uint64(digit)
		}
	}
	residuals := make([]float64, len(ranks))
	for k, prefix := range prefixes {
		residuals[k] = fromOrderedBits((prefix<<1 | 1) << (63 - bits*passes))
	}
	return residuals, nil
}

// orderedBits maps numbers to integers that are in the same order.
func orderedBits(x float64) uint64 {
	if math.Signbit(x) {
		return ^math.Float64bits(x)
	}
	return math.Float64bits(x) | 1<<63
}

func fromOrderedBits(key uint64) float64 {
	if key>>63 == 0 {
		return math.Float64frombits(^key)
	}
	return math.Float64frombits(key &^ (1 << 63))
}
