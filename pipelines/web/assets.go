package web

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed assets
var embedded embed.FS

func assets() http.Handler {
	files, _ := fs.Sub(embedded, "assets") // fails only on an invalid name
	return http.FileServerFS(files)
}
