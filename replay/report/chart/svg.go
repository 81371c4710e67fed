package chart

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
)

const (
	// side is the width and height of the SVG's coordinate system. Strokes do
	// not stretch with it: their widths are in screen pixels.
	side = 1000

	bandOpacity       = 0.22
	gridColor   Color = 0xe6eaee
)

// A layer is a path in the units of the axes, and how to paint it.
type layer struct {
	path  vg.Path
	paint paint
	// clipped cuts the path off at the edges of the axes. Otherwise a dot on an edge shows whole.
	clipped bool
}

// A paint strokes a path, or fills it if it has no width.
type paint struct {
	color   Color
	width   float64
	dashed  bool
	opacity float64 // of a fill
}

// style returns p as the CSS of a path.
func (p paint) style() string {
	if p.width == 0 {
		return fmt.Sprintf("fill:%v;fill-opacity:%g", p.color, p.opacity)
	}
	style := fmt.Sprintf("fill:none;stroke:%v;stroke-width:%g", p.color, p.width)
	if p.dashed {
		style += ";stroke-dasharray:4,4"
	}
	return style
}

func at(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} }

// add adds an unbroken line. Round caps make a dot of one with a single point.
func (l *layer) add(points ...vg.Point) {
	l.path.Move(points[0])
	for _, p := range points[min(1, len(points)-1):] {
		l.path.Line(p)
	}
}

// svg draws the grid and the data from edge to edge of an svg element. It writes the paths itself,
// because gonum/plot's own canvases bring a PDF and a LaTeX library into the program.
func svg(x, y axis, data []layer) template.HTML {
	grid := layer{paint: paint{color: gridColor, width: 1}}
	for _, t := range x.Ticks {
		grid.add(at(t.value, y.min), at(t.value, y.max))
	}
	for _, t := range y.Ticks {
		grid.add(at(x.min, t.value), at(x.max, t.value))
	}
	var out strings.Builder
	fmt.Fprintf(&out, `<svg viewBox="0 0 %d %[1]d" preserveAspectRatio="none" aria-hidden="true">`, side)
	for _, l := range append([]layer{grid}, data...) {
		if len(l.path) > 0 {
			l.write(&out, x, y)
		}
	}
	out.WriteString("</svg>")
	return template.HTML(out.String())
}

func (l layer) write(out *strings.Builder, x, y axis) {
	var steps []byte
	spills := false
	for _, c := range l.path {
		left, top := x.share(float64(c.Pos.X)), 1-y.share(float64(c.Pos.Y))
		spills = spills || min(left, top) < -1e-9 || max(left, top) > 1+1e-9
		command := 'L'
		if c.Type == vg.MoveComp {
			command = 'M'
		}
		steps = fmt.Appendf(steps, "%c%.5g,%.5g", command, side*left, side*top)
	}
	element := fmt.Sprintf(`<path d="%s" style="%s"/>`, steps, l.paint.style())
	if l.clipped && spills {
		element = fmt.Sprintf(`<svg width="%d" height="%[1]d" style="overflow:hidden">%s</svg>`, side, element)
	}
	out.WriteString(element + "\n")
}

// layer draws the unbroken runs of s.
func (c Chart) layer(s Series) layer {
	l := layer{paint: s.Mark.paint(s.Color), clipped: true}
	for _, run := range s.runs() {
		var lower, upper []vg.Point
		for _, p := range run {
			x := p.Time.Sub(c.From).Seconds()
			low, high := s.extent(p)
			lower, upper = append(lower, at(x, low)), append(upper, at(x, high))
		}
		if s.Mark == Band {
			slices.Reverse(upper)
			lower = append(lower, upper...)
		}
		l.add(lower...)
	}
	return l
}

func (m Mark) paint(c Color) paint {
	switch m {
	case Band:
		return paint{color: c, opacity: bandOpacity}
	case Solid:
		return paint{color: c, opacity: 1}
	case Bold:
		return paint{color: c, width: 3}
	}
	return paint{color: c, width: 1.4, dashed: m == Dashed}
}
