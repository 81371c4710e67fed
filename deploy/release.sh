#!/bin/sh
# Builds a release archive in dist/ for each OS/ARCH given, or for this machine, and lists
# the version's archives in a file of SHA-256 checksums.
set -eu
cd "$(dirname "$0")/.."
version=$(git describe --tags --always --dirty)
[ $# -gt 0 ] || set -- "$(go env GOOS)/$(go env GOARCH)"

build=$(mktemp -d)
trap 'rm -rf "$build"' EXIT
mkdir -p dist

for target; do
	os=${target%/*} arch=${target#*/}
	name="gridloop-$version-$os-$arch" program=gridloop format=tar.gz
	[ "$os" != windows ] || program=gridloop.exe format=zip
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags="-s -X main.release=$version" -o "$build/$program" ./cmd/gridloop
	git -c tar.umask=022 archive --prefix="$name/" --add-file="$build/$program" --output="dist/$name.$format" \
		HEAD README.md LICENSE docs examples deploy ':!docs/*.go' ':!deploy/*.go' ':!*_test.go'
	echo "dist/$name.$format"
done

cd dist
checksum=sha256sum
command -v $checksum >/dev/null || checksum="shasum -a 256"
$checksum "gridloop-$version"-*-* >"gridloop-$version.sha256"
echo "dist/gridloop-$version.sha256"
