#!/usr/bin/env bash
# Compares the exported Go API with the released one, or records it.
# Usage: scripts/api.sh check|record
set -euo pipefail
cd "$(dirname "$0")/.."

tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
GOBIN=$tools go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
module=$(go list -m)
record=api/released.export

case ${1:-} in
check)
	changes=$("$tools/apidiff" -m -incompatible "$record" "$module" 2> >(grep -v '^Ignoring internal package' >&2))
	changes=$(grep -vE '/(bench|cmd|docs|examples)\b' <<<"$changes" || true) # programs have no API
	if [ -n "$changes" ]; then
		printf 'incompatible changes to the API:\n%s\n' "$changes" >&2
		exit 1
	fi
	echo "the API is compatible with the released one"
	;;
record)
	[ ! -e "$record" ] || scripts/api.sh check
	GOFLAGS="${GOFLAGS:-} -trimpath" "$tools/apidiff" -m -w "$record" "$module"
	;;
*)
	echo "usage: scripts/api.sh check|record" >&2
	exit 2
	;;
esac
