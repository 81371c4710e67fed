package chart

import (
	_ "embed"
	"fmt"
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
	Data                 template.HTMLAttr // for the script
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

// html renders the figure around a drawing, with the data that the script reads its values from.
func (f frame) html(drawing template.HTML, data scriptData) (template.HTML, error) {
	attribute, err := data.attribute()
	if err != nil {
		return "", fmt.Errorf("chart %q: %w", f.Title, err)
	}
	f.SVG, f.Data = drawing, attribute
	var out strings.Builder
	err = figure.Execute(&out, f)
	return template.HTML(out.String()), err
}
