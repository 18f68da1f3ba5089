# shellcheck shell=bash
# Builds a Debian image that stands in for Raspberry Pi OS Lite. It has the same partitions and servers, and starts its
# first-run steps in the same ways. The real steps are Raspberry Pi's own software, so each one here only logs that it
# ran. Only userconf also does its real work.

STAND_IN_PACKAGES=systemd,systemd-sysv,systemd-timesyncd,dbus,udev,login,python3,e2fsprogs,fdisk,dosfstools,zstd
STAND_IN_PACKAGES+=,linux-image-arm64,initramfs-tools,network-manager,avahi-daemon,openssh-server,bluez,triggerhappy

# script PATH LINE...
script() {
    mkdir -p "$ROOT${1%/*}"
    printf '%s\n' '#!/bin/sh' "${@:2}" >"$ROOT$1"
    chmod +x "$ROOT$1"
}

# enabled_unit NAME TARGET LINE...
enabled_unit() {
    printf '%s\n' "${@:3}" >"$ROOT/usr/lib/systemd/system/$1.service"
    mkdir -p "$ROOT/etc/systemd/system/$2.target.wants"
    ln -s "/usr/lib/systemd/system/$1.service" "$ROOT/etc/systemd/system/$2.target.wants"
}

# first_run_unit NAME TARGET
first_run_unit() {
    enabled_unit "$1" "$2" '[Unit]' DefaultDependencies=no '[Service]' "ExecStart=/bin/sh -c 'echo FIRST RUN: $1 >/dev/kmsg'"
}

# Like the real userconf, this resets the default target. Like the release of April 2026, it gives pi no shell.
add_userconf() {
    useradd --prefix "$ROOT" --uid 1000 --no-create-home --shell /usr/sbin/nologin pi
    script /usr/lib/userconf-pi/userconf-service 'set -e' \
        '[ -f /boot/firmware/userconf.txt ] || { echo FIRST RUN: userconfig >/dev/kmsg; exit; }' \
        'chpasswd --encrypted </boot/firmware/userconf.txt' 'rm /boot/firmware/userconf.txt' \
        'systemctl set-default multi-user.target' 'systemctl disable userconfig' 'systemctl enable --now --no-block getty@tty1'
    enabled_unit userconfig multi-user '[Unit]' After=systemd-user-sessions.service \
        '[Service]' Type=oneshot ExecStart=/usr/lib/userconf-pi/userconf-service '[Install]' WantedBy=multi-user.target
}

# stand_in_root RELEASE: makes $ROOT.
stand_in_root() {
    local packages=$STAND_IN_PACKAGES first_run='quiet init=/usr/lib/raspberrypi-sys-mods/firstboot'
    [[ $1 == bookworm ]] || packages+=,cloud-init first_run=resize
    debian_root "$1" arm64 "$ROOT" "$packages"
    # The emulated Pi needs none of these, and under qemu they would add ten minutes to the making of an initramfs.
    rm -rf "$ROOT"/usr/lib/modules/*/kernel/drivers/{ata,gpu,hid,iio,infiniband,input,media,net,nvme,phy,scsi,ufs,usb}
    chroot "$ROOT" depmod "$(basename "$ROOT"/usr/lib/modules/*)"

    mkdir "$ROOT/boot/firmware"
    cp "$ROOT"/boot/vmlinuz-* "$ROOT/boot/firmware/kernel8.img"
    cp "$ROOT"/boot/initrd.img-* "$ROOT/boot/firmware/initramfs8"
    cp "$ROOT"/usr/lib/linux-image-*/broadcom/bcm2837-rpi-3-a-plus.dtb "$ROOT/boot/firmware"
    printf '%s\n' dtparam=audio=on auto_initramfs=1 dtoverlay=vc4-kms-v3d '[cm4]' otg_mode=1 '[all]' >"$ROOT/boot/firmware/config.txt"
    echo "console=serial0,115200 console=tty1 root=PARTUUID=4e639091-02 rootfstype=ext4 fsck.repair=yes rootwait $first_run" \
        >"$ROOT/boot/firmware/cmdline.txt"
    printf '%s\n' 'proc /proc proc defaults 0 0' 'PARTUUID=4e639091-01 /boot/firmware vfat defaults 0 2' \
        'PARTUUID=4e639091-02 / ext4 defaults,noatime 0 1' >"$ROOT/etc/fstab"

    sed -i 's/^MODULES=.*/MODULES=dep/' "$ROOT/etc/initramfs-tools/initramfs.conf"
    # shellcheck disable=SC2016  # for the script
    script /etc/initramfs/post-update.d/z50-raspi-firmware 'cp "$2" /boot/firmware/initramfs8'
    script /usr/lib/raspberrypi-sys-mods/firstboot 'echo FIRST RUN: firstboot >/dev/kmsg' 'exec /sbin/init'
    script /etc/initramfs-tools/scripts/local-premount/resize \
        '! grep -qsE " resize|firstboot" /proc/cmdline || echo FIRST RUN: resize >/dev/kmsg'
    add_userconf
    first_run_unit regenerate_ssh_host_keys multi-user
    if [[ $1 == bookworm ]]; then
        first_run_unit resize2fs_once multi-user
        first_run_unit dphys-swapfile multi-user
    else
        first_run_unit rpi-resize sysinit
        echo uninitialized >"$ROOT/etc/machine-id"
        printf '%s\n' 'datasource_list: [NoCloud, None]' 'datasource: {NoCloud: {seedfrom: "file:///boot/firmware/"}}' \
            >"$ROOT/etc/cloud/cloud.cfg.d/99-seed.cfg"
        printf '%s\n' '#cloud-config' '#password: none' 'bootcmd: ["echo FIRST RUN cloud-init >/dev/kmsg"]' \
            >"$ROOT/boot/firmware/user-data"
        touch "$ROOT/boot/firmware/meta-data"
    fi
    # SSH is enabled here, although it is off in the real image, to check that the conversion turns it off.
    ln -s /usr/lib/systemd/system/ssh.socket "$ROOT/etc/systemd/system/sockets.target.wants"
    rm -f "$ROOT"/etc/ssh/ssh_host_* "$ROOT/var/lib/dbus/machine-id"
}

# stand_in_image IMAGE: writes an image of $ROOT, with a boot partition of 512 MiB and a root that has little room left.
stand_in_image() {
    local root_mib
    root_mib=$(($(du --summarize --block-size=1M "$ROOT" | cut -f1) + 300))
    truncate --size="$((520 + root_mib))M" "$1"
    printf '%s\n' 'label-id: 0x4e639091' 'start=8MiB, size=512MiB, type=c' 'start=520MiB, type=83' | sfdisk --quiet "$1"
    mkfs.vfat -F 32 -s 4 -n bootfs --offset 16384 "$1" $((512 * 1024)) >/dev/null 2>&1
    mcopy -i "$1@@8M" "$ROOT"/boot/firmware/* ::
    rm "$ROOT"/boot/firmware/*
    mkfs.ext4 -q -F -L rootfs -d "$ROOT" -E offset=$((520 * 1024 ** 2)) "$1" "${root_mib}M"
}
