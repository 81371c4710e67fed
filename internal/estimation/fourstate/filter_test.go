package fourstate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

const devices, ratedKW = 1000, 5.0

var noise = State{9, 63, 9, 63}

func transition(u float64) Transition {
	return Transition{Seconds: 2, StopRate: 0.003, StartRate: 0.002, CommandStart: max(u, 0), CommandStop: max(-u, 0)}
}

// advance moves a true fleet by one step, and returns its running devices.
func advance(x *State, t Transition, r *rand.Rand) float64 {
	draw := func(n, p float64) float64 {
		if n == 0 {
			return 0
		}
		return distuv.Binomial{N: n, P: min(p, 0.999), Src: r}.Rand()
	}
	stop, start := t.StopRate*t.Seconds, t.StartRate*t.Seconds
	free := draw(x[Off], start+t.CommandStart) - draw(x[On], stop+t.CommandStop)
	blocked := draw(x[BlockedOff], start) - draw(x[BlockedOn], stop)
	*x = State{x[On] + free, x[Off] - free, x[BlockedOn] + blocked, x[BlockedOff] - blocked}
	return x[On] + x[BlockedOn]
}

func covariance(f *Filter) *mat.SymDense { return mat.NewSymDense(states, f.P[:]) }

func TestMatchesTextbookFilter(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	truth := State{400, 600}.Split(0.4)
	f := New(truth)
	x, p := mat.NewDense(4, 1, append([]float64(nil), truth[:]...)), mat.DenseCopyOf(covariance(&f))
	c := mat.NewDense(2, 4, []float64{ratedKW, 0, ratedKW, 0, 1, 1, 1, 1})
	product := func(factors ...mat.Matrix) *mat.Dense {
		var m mat.Dense
		m.Product(factors...)
		return &m
	}
	for k := range 200 {
		tr := transition(0.05 * math.Sin(float64(k)))
		powerKW := ratedKW * advance(&truth, tr, r)
		f.Predict(tr, noise)
		f.Update(powerKW, 4, ratedKW, devices)

		stop, start := 0.006+tr.CommandStop, 0.004+tr.CommandStart
		a := mat.NewDense(4, 4, []float64{1 - stop, start, 0, 0, stop, 1 - start, 0, 0, 0, 0, 0.994, 0.004, 0, 0, 0.006, 0.996})
		x, p = product(a, x), product(a, p, a.T())
		p.Add(p, mat.NewDiagDense(4, noise[:]))
		s := product(c, p, c.T())
		s.Set(0, 0, s.At(0, 0)+4)
		var inverse mat.Dense
		if err := inverse.Inverse(s); err != nil {
			t.Fatal(err)
		}
		gain, y := product(p, c.T(), &inverse), mat.NewDense(2, 1, []float64{powerKW, devices})
		y.Sub(y, product(c, x))
		x.Add(x, product(gain, y))
		p.Sub(p, product(gain, c, p))

		if !mat.EqualApprox(x, mat.NewVecDense(4, f.X[:]), 1e-6) || !mat.EqualApprox(p, covariance(&f), 1e-6) {
			t.Fatalf("step %d: got %v, want %v", k, f.X, x.RawMatrix().Data)
		}
	}
}

func TestFindsBlockedShare(t *testing.T) {
	for _, blocked := range []float64{0, 0.2, 0.6} {
		r := rand.New(rand.NewPCG(2, 0))
		truth, f, mean := State{400, 600}.Split(blocked), New(State{400, 600}), 0.0
		for k := range 2000 {
			tr := transition(0.2*r.Float64() - 0.1)
			running := advance(&truth, tr, r)
			f.Predict(tr, noise)
			f.LearnDrift(running, tr.Seconds)
			f.Update(ratedKW*running, 1, ratedKW, devices)
			if k >= 1000 {
				mean += (f.X[BlockedOn] + f.X[BlockedOff]) / devices / 1000
			}
		}
		if !(math.Abs(mean-blocked) < 0.08) {
			t.Errorf("estimated %.2f blocked, want %.2f", mean, blocked)
		}
	}
}

func TestStaysSoundForWeeks(t *testing.T) {
	for name, c := range map[string]struct{ u, errorKW, variance float64 }{
		"no commands": {0, 1, 1}, "commands and an exact meter": {0.1, 0, 0}, "full commands and a wild meter": {1, 5000, 1},
	} {
		r := rand.New(rand.NewPCG(3, 0))
		truth, f := State{400, 600}.Split(0.3), New(State{400, 600})
		for k := range 14 * 43200 {
			tr := transition(c.u * (2*r.Float64() - 1))
			powerKW := ratedKW*advance(&truth, tr, r) + c.errorKW*r.NormFloat64()
			f.Predict(tr, noise)
			f.LearnDrift(powerKW/ratedKW, tr.Seconds)
			f.Update(powerKW, c.variance, ratedKW, devices)
			if !(min(f.X[0], f.X[1], f.X[2], f.X[3]) >= 0 && math.Abs(f.X.Total()-devices) < 1e-6) {
				t.Fatalf("%s, step %d: %v", name, k, f.X)
			}
			if k%1000 != 0 {
				continue
			}
			var e mat.EigenSym
			if !e.Factorize(covariance(&f), false) {
				t.Fatalf("%s, step %d: P is %v", name, k, f.P)
			}
			if v := e.Values(nil); !(v[0] > -1e-6 && v[3] <= 4*devices*devices) {
				t.Fatalf("%s, step %d: P has eigenvalues %v", name, k, v)
			}
		}
	}
}

func TestStepAllocatesNothing(t *testing.T) {
	f := New(State{400, 600})
	step := func() {
		f.Predict(transition(0.02), noise)
		f.Update(2000, 4, ratedKW, devices)
	}
	if n := testing.AllocsPerRun(10, step); n != 0 {
		t.Errorf("a step allocates %v times", n)
	}
}
