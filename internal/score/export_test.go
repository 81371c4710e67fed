package score

// BestMatch returns the legacy accuracy and delay of sample i of a whole series.
func BestMatch(signal, response []float64, i int) (accuracy, delay float64) {
	return bestMatch(window{Signal: signal, Response: response}, i)
}
