#!/bin/sh
# Unpacks Intel's compiler and two builds of Mesa's drivers from Debian's archive into a cache.
# apt runs with a state of its own, so this needs no root and leaves the system as it is. The releases
# are named here, so that Debian 12 and 13 count with the same compilers.
set -eu
cache=${QUATSHADE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/quatshade}
keyring=/usr/share/keyrings/debian-archive-keyring.gpg

fail() {
    echo "$1" >&2
    exit 3
}

# usage: unpack NAME RELEASE ARCHITECTURE PACKAGE...
unpack() {
    root=$cache/$1 release=$2 architecture=$3
    shift 3
    wanted="$release $architecture $*"
    [ "$(cat "$root/contents" 2>/dev/null)" != "$wanted" ] || return 0
    [ -f "$keyring" ] || fail "These compilers come from Debian's archive: run this on Debian 12 or 13."
    # shellcheck disable=SC2016
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
        awk '$2 ~ /^[a-z]+$/ && $1 ~ /\/debian\/?$/ { print $1; exit }')}
    [ -n "$mirror" ] || fail "apt's sources name no Debian mirror: set DEBIAN_MIRROR to the address of one."
    echo "Unpacking $* ($release, $architecture) into $root"
    mkdir -p "$cache"
    work=$(mktemp -d "$cache/partial.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    mkdir -p "$work/lists/partial" "$work/archives/partial" "$work/none" "$work/root"
    : >"$work/status"
    # Backports hold only what is newer, and take all else from their release.
    for suite in $(printf '%s\n' "${release%-backports}" "$release" | uniq); do
        echo "deb [arch=$architecture signed-by=$keyring] $mirror $suite main"
    done >"$work/sources.list"
    # The system's own configuration is left out but for how it reaches the network: its hooks act on the system.
    {
        apt-config dump | grep -i '^Acquire::\(http\|https\|Retries\)' || true
        echo "Dir::State \"$work\"; Dir::State::status \"$work/status\"; Dir::Cache \"$work\";"
        echo "Dir::Etc::SourceList \"$work/sources.list\"; Dir::Etc::Main \"$work/status\";"
        for parts in SourceParts Parts PreferencesParts; do echo "Dir::Etc::$parts \"$work/none\";"; done
        echo "APT::Architecture \"$architecture\"; APT::Architectures { \"$architecture\"; };"
        echo "APT::Sandbox::User \"$(id -un)\"; Acquire::Languages \"none\"; Debug::NoLocking \"true\";"
    } >"$work/apt.conf"
    {
        APT_CONFIG=$work/apt.conf apt-get -qq --error-on=any update &&
            APT_CONFIG=$work/apt.conf apt-get -qq -y --download-only --no-install-recommends -t "$release" install "$@"
    } >/dev/null || fail "Could not fetch them. Check the network, or set DEBIAN_MIRROR, and try again."
    for package in "$work"/archives/*.deb; do
        dpkg -x "$package" "$work/root"
        dpkg-deb --show "$package" | tr '\t' ' ' | sed 's/:[a-z0-9]* / /' >>"$work/root/versions"
    done
    [ -e "$work/root/lib" ] || ln -s usr/lib "$work/root/lib"
    find "$work/root" -type f -name 'qemu-*-static' ! -name 'qemu-aarch64-*' ! -name 'qemu-x86_64-*' -delete
    echo "$wanted" >"$work/root/contents"
    rm -rf "$root"
    mv "$work/root" "$root"
    rm -rf "$work"
}

command -v apt-get >/dev/null || fail "These compilers come from Debian's archive: run this on Debian 12 or 13."
unpack qemu bookworm "$(dpkg --print-architecture)" qemu-user-static
unpack intel bookworm amd64 intel-opencl-icd
opengl="libegl-mesa0 libegl1 libgles2 mesa-drm-shim" python="python3.13-minimal libpython3.13-stdlib"
# shellcheck disable=SC2086
{
    unpack mesa trixie arm64 $opengl $python
    unpack mesa-backports trixie-backports "$(dpkg --print-architecture)" $opengl mesa-vulkan-drivers libvulkan1 $python
}
