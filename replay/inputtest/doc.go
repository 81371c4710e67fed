// Package inputtest tests what all of gridloop's readers have in common: they
// take files as people save them, refuse what is past a limit, and survive any
// bytes. Their fuzz targets are together so that they share one build.
//
// This package serves the gridloop command, and is not meant for other programs.
package inputtest
