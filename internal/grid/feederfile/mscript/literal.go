package mscript

// A row is the elements between two semicolons of a matrix or cell array.
type row struct {
	line  int
	parts []Value
}

// rows evaluates what stands between an opening bracket and its closing one.
func (e *evaluator) rows(closing string) []row {
	defer e.within(true)()
	opened := e.tok.line
	e.advance()
	var rows []row
	for ended := true; !e.accept(closing); {
		switch {
		case e.tok.kind == endOfFile:
			failAt(opened, "a bracket is opened and never closed")
		case e.accept(";"), e.accept("\n"):
			ended = true
		default:
			if ended {
				rows, ended = append(rows, row{line: e.tok.line}), false
			}
			r := &rows[len(rows)-1]
			r.parts = append(r.parts, e.expression())
			hadComma := e.accept(",")
			rowEnds := e.atSeparator() || e.is(closing) || e.tok.kind == endOfFile
			if !hadComma && !rowEnds && !e.tok.spaceBefore {
				e.fail("unexpected %s", e.tok)
			}
		}
	}
	return rows
}

// concatenate joins the parts of each row side by side, and stacks the rows.
func (e *evaluator) concatenate(rows []row) Value {
	var bands []Value
	var lines []int
	kind := Logical
	for _, r := range rows {
		band := e.join(r)
		if len(band.data) == 0 {
			continue
		}
		if len(bands) > 0 && band.Cols != bands[0].Cols {
			failAt(r.line, "this row has %d values, and the first has %d", band.Cols, bands[0].Cols)
		}
		bands, kind = append(bands, band), min(kind, band.Kind)
		for range band.Rows {
			lines = append(lines, r.line)
		}
	}
	if len(bands) == 0 {
		return Value{}
	}
	v := Value{Kind: kind, Rows: len(lines), Cols: bands[0].Cols, lines: lines}
	for col := range v.Cols {
		for _, band := range bands {
			v.data = append(v.data, band.data[col*band.Rows:][:band.Rows]...)
		}
	}
	return v
}

func (e *evaluator) join(r row) Value {
	band := Value{Kind: Logical}
	for _, part := range r.parts {
		switch {
		case part.Kind == Text || part.Kind == Cells:
			failAt(r.line, "a matrix can hold only numbers")
		case len(part.data) == 0:
			continue
		case band.Cols > 0 && part.Rows != band.Rows:
			failAt(r.line, "can't put %s and %s matrices side by side", band.size(), part.size())
		}
		e.spend(float64(len(part.data)))
		band.Kind, band.Rows, band.Cols = min(band.Kind, part.Kind), part.Rows, band.Cols+part.Cols
		band.data = append(band.data, part.data...)
	}
	return band
}
