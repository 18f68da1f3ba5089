# shellcheck shell=bash disable=SC2034  # the names are for the scripts that read this file
# The package lists and helper functions that all the deploy scripts share.

RELEASES=(bookworm trixie)
declare -A PYTHON_OF=([bookworm]=3.11 [trixie]=3.13)
declare -A ALSA_OF=([bookworm]=libasound2 [trixie]=libasound2t64)
# The wheel of lgpio for a system that lacks Raspberry Pi OS's own package. The original wheels stop at Python 3.12.
declare -A LGPIO_OF=([bookworm]=lgpio [trixie]=adafruit-lgpio)

RUN_PACKAGES=(python3 python3-spidev python3-systemd udev mount passwd dosfstools exfatprogs)
# overlayroot only recommends busybox, but without it the root silently stays writable.
OVERLAY_PACKAGES=(overlayroot busybox)
CARD_PACKAGES=(e2fsprogs fdisk)
# Debian's pyalsaaudio is too old, so it is the only package that is compiled.
ALSA_BINDING='pyalsaaudio>=0.11'
BUILD_PACKAGES=(python3-venv python3-dev gcc libc6-dev libasound2-dev ca-certificates)

DRY_RUN=

die() {
    echo "Error: $*" >&2
    exit 1
}

step() { echo "==> $*"; }

# Sets RELEASE and ARCHITECTURE, of the system in $ROOT.
check_release() {
    RELEASE=$(sed -n 's/^VERSION_CODENAME=//p' "$ROOT/etc/os-release") || true
    ARCHITECTURE=$(dpkg-query --admindir="$ROOT/var/lib/dpkg" --show --showformat='${Architecture}' dpkg) || true
    [[ " ${RELEASES[*]} " == *" $RELEASE "* && $ARCHITECTURE == a??64 ]] ||
        die "stetho needs 64-bit Raspberry Pi OS, Bookworm or Trixie. This is ${RELEASE:-unknown}-$ARCHITECTURE."
}

# Every change to the system goes through here.
run() {
    if [[ $DRY_RUN ]]; then
        echo "    would run: $*"
    else
        "$@"
    fi
}

# write FILE TEXT: replaces the file atomically, so that a power cut leaves either the old text or the new.
write() {
    if [[ -e $1 && $(<"$1") == "$2" ]]; then
        return
    elif [[ $DRY_RUN ]]; then
        echo "    would write $1:"
        diff --new-file "$1" - <<<"$2" | sed -n 's/^>/      +/p; s/^</      -/p' || true
    else
        printf '%s\n' "$2" >"$1.new"
        sync "$1.new"
        mv "$1.new" "$1"
    fi
}

# setting PYTHON KEY: prints the value that the daemon uses. If the file has a mistake, that may differ from the file.
setting() { "$1" -I -c "from appliance.settings import config; print(config.load(None).$2)"; }

# Prints the checksum of every file under the working directory, in the format of a bundle's SHA256SUMS.
checksums() { find . ! -type d ! -path ./SHA256SUMS -print0 | LC_ALL=C sort -z | xargs -0 sha256sum; }

# need PACKAGE...: installs any of these packages that the build or check computer lacks.
need() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$@" 2>&1 | sort -u) != installed ]] || return 0
    apt-get update -qq
    apt-get install -y -qq -o DPkg::Lock::Timeout=300 --no-install-recommends "$@"
}
