package chart

import (
	_ "embed"
	"html/template"
	"strings"
)

var (
	//go:embed chart.css
	styleSheet string

	//go:embed chart.html
	figureText string
	figure     = template.Must(template.New("chart").Parse(figureText))
)

// CSS returns the style sheet that a page of charts must include once.
func CSS() template.CSS { return template.CSS(styleSheet) }

// A frame is everything around the data. Its fields are exported to the template.
type frame struct {
	Title, Unit, Caption string
	Tall, Map            bool
	Legend               []legendEntry
	X, Y                 axis
	XUnit                string
	Pin                  *pin
	SVG                  template.HTML
}

type legendEntry struct {
	Name  string
	Mark  Mark
	Color Color
}

// A pin rings and names one point, placed in percent of each axis.
type pin struct {
	Label string
	X, Y  float64
}

// html draws the layers, in order, inside f.
func (f frame) html(layers ...layer) (template.HTML, error) {
	f.SVG = svg(f.X, f.Y, layers)
	var out strings.Builder
	err := figure.Execute(&out, f)
	return template.HTML(out.String()), err
}
