# shellcheck shell=bash
# Checks the build computer. These checks run first, so that a missing tool is not reported as a bad base image.

NEWER_HOST='Build on Debian 12, Ubuntu 24.04 or a later release of either.'
ROOM_GB=8

# need_version PROGRAM FOUND LEAST
need_version() {
    printf '%s\n' "$3" "$2" | sort --version-sort --check=quiet ||
        die "This computer has $1 $2, and needs $3 or later. $NEWER_HOST"
}

check_host_for_bundle() { need_version Python "$(python3 --version | cut -d' ' -f2)" 3.11; }

# check_host_for_image FOLDER: FOLDER is where the image will be built.
check_host_for_image() {
    local free_gb
    # Older versions do not know orphan_file, a feature of Trixie's file system.
    need_version e2fsprogs "$(e2fsck -V 2>&1 | awk 'NR == 1 { print $2 }')" 1.47
    check_host_for_bundle
    free_gb=$(($(df --output=avail --block-size=1 "$1" | tail -n 1) / 1000 ** 3))
    ((free_gb >= ROOM_GB)) || die "This computer has $free_gb GB free in $1, and needs $ROOM_GB."
    losetup --find >/dev/null || die "This computer has no loop device to mount the image with. Build outside a container."
}
