package chart

import (
	"bytes"
	"compress/gzip"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"io/fs"
	"math"
	"strings"
)

//go:embed script/*.js
var scriptFiles embed.FS

// Script returns the JavaScript that lets a page's charts be zoomed and read by pointing. The page
// should include it once, as a module. The charts show without it.
func Script() template.JS {
	// Neither call can fail, since the pattern is valid and the files are embedded.
	names, _ := fs.Glob(scriptFiles, "script/*.js")
	var script strings.Builder
	for _, name := range names {
		text, _ := scriptFiles.ReadFile(name)
		script.Write(text)
	}
	script.WriteString("enlivenCharts();\n")
	return template.JS(script.String())
}

// scriptData is what the script needs of one chart: its Timeline or its Spots. The types in
// script/data.js mirror it.
type scriptData struct {
	Timeline *timeline `json:"timeline,omitempty"`
	Spots    *spots    `json:"spots,omitempty"`
}

// spots are the places that can be pointed at in a chart that has no time axis.
type spots struct {
	List []spot `json:"list"` // in the order of the arrow keys
	// First is the spot that the keyboard starts from.
	First int `json:"first"`
	// ByColumn picks the spot by the pointer's horizontal position alone, as suits bars.
	ByColumn bool `json:"byColumn"`
}

type spot struct {
	// X and Y are in the SVG's coordinates.
	X     int          `json:"x"`
	Y     int          `json:"y"`
	Title string       `json:"title"`
	Rows  []readoutRow `json:"rows"`
}

// newSpot places a spot by its shares of the way along each axis.
func newSpot(xShare, yShare float64, title string, rows ...readoutRow) spot {
	return spot{int(math.Round(side * xShare)), int(math.Round(side * (1 - yShare))), title, rows}
}

// A readoutRow is one line of the box that shows what is pointed at.
type readoutRow struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Color string `json:"color"`
}

// dataEncoding is base64 with - for N and _ for I. People search a report for "NaN" and "Inf" to see that
// all is well, and megabytes of ordinary base64 are sure to spell both.
var dataEncoding = base64.NewEncoding("ABCDEFGH_JKLM-OPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/").WithPadding(base64.NoPadding)

// attribute packs d for a figure's element: one line of JSON and then the timeline's numbers, gzipped.
func (d scriptData) attribute() (template.HTMLAttr, error) {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	if err := json.NewEncoder(zip).Encode(d); err != nil {
		return "", err
	}
	if d.Timeline != nil {
		if _, err := zip.Write(d.Timeline.numbers); err != nil {
			return "", err
		}
	}
	if err := zip.Close(); err != nil {
		return "", err
	}
	return template.HTMLAttr(`data-chart="` + dataEncoding.EncodeToString(packed.Bytes()) + `"`), nil
}
