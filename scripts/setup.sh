#!/bin/sh
# Installs what the make targets need: missing system packages, then a virtual environment.
# usage: setup.sh demo|test|site [node] [browser] [wine] [bevy]
set -eu
cd "$(dirname "$0")/.."
VENV=${VENV:-.venv}
PYTHON=${PYTHON:-python3}

packages="libegl1 libgl1 libgl1-mesa-dri"
extras=""
for group in "$@"; do
    case $group in
        test)
            packages="$packages libosmesa6 mesa-vulkan-drivers libvulkan1 glslang-tools spirv-cross xvfb xauth git"
            packages="$packages spirv-tools g++ clang"
            extras="$extras test lint" ;;
        site) extras="$extras site" ;;
        wine) packages="$packages wine64 lld" ;;
        # The sound library's own package has another name on newer systems, and this one does not.
        bevy) packages="$packages libasound2-dev libudev1 libxkbcommon-x11-0 libxcursor1 libxi6" ;;
        node) command -v npm >/dev/null || packages="$packages npm" ;;
        browser)
            if grep -qi '^ID.*ubuntu' /etc/os-release 2>/dev/null && [ -z "${CHROMIUM:-}" -o -z "${FIREFOX:-}" ]; then
                echo "Ubuntu has no plain packages of Chromium and Firefox ESR." >&2
                echo "Install both, and set CHROMIUM and FIREFOX to their programs." >&2
                exit 3
            fi
            command -v "${CHROMIUM:-chromium}" >/dev/null || packages="$packages chromium"
            command -v "${FIREFOX:-firefox-esr}" >/dev/null || packages="$packages firefox-esr" ;;
    esac
done
[ -x "$VENV/bin/pip" ] || "$PYTHON" -c "import ensurepip" 2>/dev/null || packages="$packages python3 python3-venv"

install_system_packages() {
    missing=""
    for package in $packages; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    echo "Installing missing system packages:$missing"
    root=""
    [ "$(id -u)" = 0 ] || root="sudo"
    # shellcheck disable=SC2086
    if ! { $root apt-get update -qq || [ -z "$root" ]; } ||
        ! $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
    then
        echo "Could not install them. Run this, then try again:" >&2
        echo "    sudo apt-get update && sudo apt-get install$missing" >&2
        exit 3
    fi
}

if command -v dpkg-query >/dev/null; then
    install_system_packages
elif [ "$(uname)" = Linux ]; then
    echo "This is not Debian or Ubuntu. If something is missing, install your system's equivalent of: $packages"
fi

# Each extra has a stamp, so that a target installs only what the ones before it did not.
wanted=""
for part in base $extras; do
    stamp="$VENV/installed-$part"
    [ -f "$stamp" ] && [ -z "$(find pyproject.toml -newer "$stamp")" ] || wanted="$wanted $part"
done
if [ -n "$wanted" ]; then
    list=$(echo $extras | tr ' ' ,)
    echo "Installing quatshade${list:+[$list]} into $VENV"
    [ -x "$VENV/bin/pip" ] || "$PYTHON" -m venv "$VENV"
    "$VENV/bin/pip" install --quiet --editable ".${list:+[$list]}"
    for part in $wanted; do touch "$VENV/installed-$part"; done
fi
# The tests start hundreds of processes. Where Python may not write its caches, each would compile the package anew.
"$VENV/bin/python" -m compileall -q quatshade
