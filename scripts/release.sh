#!/usr/bin/env bash
# Builds release archives in dist/. Usage: scripts/release.sh VERSION [OS/ARCH...]
set -euo pipefail
cd "$(dirname "$0")/.."

version=${1:?usage: scripts/release.sh VERSION [OS/ARCH...]}
shift
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
dist=${DIST:-dist}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$dist"

for target; do
	name=descent-$version-${target/\//-}
	mkdir -p "$stage/$name/examples" "$stage/$name/docs"
	CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} \
		go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/descent
	cp README.md "$stage/$name/"
	cp -r docs/*.md docs/images docs/tutorials "$stage/$name/docs/"
	cp -r examples/data "$stage/$name/examples/"
	tar -czf "$dist/$name.tar.gz" -C "$stage" "$name"
	echo "$dist/$name.tar.gz"
done
(cd "$dist" && shasum -a 256 "descent-$version"-*.tar.gz >"descent-$version.sha256")
