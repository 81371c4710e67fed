package main

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"slices"
)

// withPalette rewrites a PNG in 256 of its own colours. A page of text and lines looks the same
// in them, at about a third of the size.
func withPalette(picture []byte) ([]byte, error) {
	full, err := png.Decode(bytes.NewReader(picture))
	if err != nil {
		return nil, err
	}
	reduced := image.NewPaletted(full.Bounds(), commonestColours(full))
	draw.Draw(reduced, full.Bounds(), full, full.Bounds().Min, draw.Src)
	var out bytes.Buffer
	err = (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&out, reduced)
	return out.Bytes(), err
}

// commonestColours passes over a colour that is nearly the same as a commoner one. Otherwise the
// greys at the edges of letters would crowd out the colours of thin lines.
func commonestColours(picture image.Image) color.Palette {
	var colours []color.RGBA
	pixels := map[color.RGBA]int{}
	bounds := picture.Bounds()
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			c := color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA)
			if pixels[c] == 0 {
				colours = append(colours, c)
			}
			pixels[c]++
		}
	}
	slices.SortStableFunc(colours, func(a, b color.RGBA) int { return cmp.Compare(pixels[b], pixels[a]) })

	const paletteSize, nearlySame = 256, 8 // the latter in levels of each channel
	var palette color.Palette
	taken := map[[3]uint8]bool{}
	for _, c := range colours {
		rough := [3]uint8{c.R / nearlySame, c.G / nearlySame, c.B / nearlySame}
		if !taken[rough] && len(palette) < paletteSize {
			taken[rough] = true
			palette = append(palette, c)
		}
	}
	return palette
}
