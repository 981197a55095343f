#!/bin/sh
# Builds the example FMU, on Linux or macOS. It needs `cc`, and `zip` or Python.
# Usage: sh build.sh [FILE.fmu [2 or 3, the version of FMI]]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
file=${1:-$here/hanging_mass.fmu}
version=${2:-3}

case $(uname) in
    Darwin) system=darwin suffix=dylib ;;
    *) system=linux suffix=so ;;
esac
case $version in
    2) platform=${system}64 ;;
    *) platform=$(uname -m | sed s/arm64/aarch64/)-$system ;;
esac

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
mkdir -p "$folder/binaries/$platform"
cp "$here/fmi$version.xml" "$folder/modelDescription.xml"
cc -shared -fPIC -O2 -Wall "$here/hanging_mass.c" -lm \
    -o "$folder/binaries/$platform/hanging_mass.$suffix"
if command -v zip > /dev/null; then
    (cd "$folder" && zip -qr packed.zip modelDescription.xml binaries)
else
    (cd "$folder" && python3 -m zipfile -c packed.zip modelDescription.xml binaries)
fi
mv "$folder/packed.zip" "$file"
