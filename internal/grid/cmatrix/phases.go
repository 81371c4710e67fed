package cmatrix

import "math"

// Between returns the admittance matrix of two terminals with a series admittance from one to the other.
func Between(series Dense) Dense {
	n := len(series)
	return Of(2*n, func(i, j int) complex128 {
		if i/n == j/n {
			return series[i%n][j%n]
		}
		return -series[i%n][j%n]
	})
}

// FromSequences returns the phase matrix of a transposed element, from its positive, negative and zero sequences.
func FromSequences(n int, positive, negative, zero complex128) Dense {
	turn := complex(-0.5, math.Sqrt(3)/2)
	return Of(n, func(i, j int) complex128 {
		switch {
		case i == j:
			return (zero + positive + negative) / 3
		case positive == negative:
			return (zero - positive) / 3
		case j == (i+1)%3:
			return (zero + turn*positive + turn*turn*negative) / 3
		}
		return (zero + turn*turn*positive + turn*negative) / 3
	})
}
