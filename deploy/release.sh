#!/bin/sh
# Builds a release archive in dist/ for each OS/ARCH given, or for this machine.
set -eu
cd "$(dirname "$0")/.."
version=$(git describe --tags --always --dirty)
[ $# -gt 0 ] || set -- "$(go env GOOS)/$(go env GOARCH)"

for target; do
	name="gridloop-$version-${target%/*}-${target#*/}"
	mkdir -p "dist/$name"
	CGO_ENABLED=0 GOOS="${target%/*}" GOARCH="${target#*/}" go build -buildvcs=true -trimpath -ldflags=-s -o "dist/$name/" ./cmd/gridloop
	git archive HEAD README.md LICENSE docs examples deploy | tar -x -C "dist/$name"
	tar -czf "dist/$name.tar.gz" -C dist "$name"
	rm -r "dist/$name"
	echo "dist/$name.tar.gz"
done
