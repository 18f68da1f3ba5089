# shellcheck shell=bash
# Makes the root read-only, with the recordings on a partition of their own, and makes it writable again.

# Without recurse=0 the overlay would cover the recordings' partition too, and they would vanish at the next start.
OVERLAY=overlayroot=tmpfs:recurse=0
# These services are skipped under a read-only root. systemd-journal-flush would move the journal out of /run, where it
# is limited to 16 MB. systemd-remount-fs fails on Trixie, whose mount cannot remount an overlay.
# shellcheck disable=SC2034  # for the installer
WRITING_SERVICES=(systemd-journal-flush systemd-remount-fs dphys-swapfile apt-daily apt-daily-upgrade man-db)
SWAP_SETTINGS=/etc/rpi/swap.conf.d/99-stetho.conf

check_data_partition() {
    local mounted
    [[ -b $1 ]] || die "$1 is not a partition. \`lsblk -f\` lists them."
    [[ $(blkid --probe --match-tag TYPE --output value "$1") == ext4 ]] ||
        die "$1 holds no ext4 file system. If nothing on it is needed, make one with: sudo mkfs.ext4 $1"
    mounted=$(findmnt --noheadings --output TARGET --source "$1" | grep -vxF "$DATA") || true
    [[ ! $mounted ]] || die "$1 is in use at ${mounted%%$'\n'*}. The recordings need a partition of their own."
    ! mountpoint -q "$DATA" || findmnt --source "$1" --mountpoint "$DATA" >/dev/null ||
        die "The recordings are already on $(findmnt --noheadings --output SOURCE "$DATA"). Name that partition."
}

# Gives the mount point to root. If the partition is missing, the daemon then says that it cannot record, and does not
# record into memory.
close_mount_point() { run chown root:root "$DATA"; }

install_overlay() {
    local file
    install_packages "${OVERLAY_PACKAGES[@]}"
    # The package rebuilds one kernel's initramfs, and a Pi 5 starts another.
    ! lacking_overlay >/dev/null || run update-initramfs -u -k all
    if [[ ! $DRY_RUN ]] && file=$(lacking_overlay); then
        die "$file lacks overlayroot, so the root would stay writable."
    fi
}

# Prints the first initramfs that lacks overlayroot, and fails if there is none.
lacking_overlay() {
    local file
    for file in "$BOOT"/initramfs{8,_2712}; do
        [[ ! -e $file || $(lsinitramfs "$file") == *init-bottom/overlayroot* ]] || { echo "$file" && return; }
    done
    return 1
}

turn_overlay_on() {
    step "Making the root read-only"
    run install -D -m 0644 "$DEPLOY/files/swap.conf" "$ROOT$SWAP_SETTINGS"
    grep -q '^auto_initramfs=1' "$BOOT/config.txt" ||
        write "$BOOT/config.txt" "$(<"$BOOT/config.txt")"$'\n[all]\nauto_initramfs=1'
    # With `ro`, the overlay itself would stay read-only.
    set_kernel_arguments '^(overlayroot=|ro$)' "$OVERLAY"
}

# Each start sets the mode of system.journal, which would make the overlay copy its 8 MB into memory. Archived journals
# are not touched at the start, so this archives it.
archive_journal() {
    booted || return 0
    run journalctl --rotate
    run journalctl --relinquish-var
    run rm -f "$ROOT"/var/log/journal/*/system.journal
}

move_recordings_to() {
    local target=$SCRATCH/data folder
    step "Copying the recordings to $1"
    run mkdir "$target"
    run mount "$1" "$target"
    for folder in "$DATA"/[0-9]*; do
        [[ ! -e $target/${folder##*/} ]] || diff -rq "$folder" "$target/${folder##*/}" >/dev/null ||
            die "$1 already holds another recording ${folder##*/}. Export and empty that partition first."
    done
    run cp -a "$DATA/." "$target"
    run umount "$target"
    # nofail: with that disk dead the kit still starts, listens, and warns that it cannot record.
    write "$ROOT/etc/fstab" "$(awk -v data="$DATA" '$2 != data' "$ROOT/etc/fstab")
UUID=$(blkid --probe --match-tag UUID --output value "$1") $DATA ext4 noatime,nosuid,nodev,noexec,nofail,x-systemd.device-timeout=10 0 2"
    # If the originals stayed, they would be hidden under the mount, where `stetho delete` cannot reach them.
    run find "$DATA" -mindepth 1 -delete
    close_mount_point
    if_booted systemctl daemon-reload
    run mount "$DATA"
}

make_read_only() {
    [[ -e $PREFIX/current ]] || die "Install stetho first."
    check_data_partition "$1"
    local directory
    directory=$(setting "$PREFIX/current/bin/python" storage.directory)
    [[ $directory/ == "$DATA"/* ]] || die "storage.directory is $directory. Remove that setting first."
    install_overlay
    if ! mountpoint -q "$DATA"; then
        # shellcheck disable=SC2034  # the installer starts it again, however this ends
        STOPPED=1
        if_booted systemctl stop stetho.service
        move_recordings_to "$1"
    fi
    turn_overlay_on
    archive_journal
    finish "Reboot. From then on only $DATA and $BOOT keep what is written to them."
}

make_writable() {
    set_kernel_arguments '^overlayroot='
    finish "Reboot, and the root is writable again. The recordings stay where they are."
}
