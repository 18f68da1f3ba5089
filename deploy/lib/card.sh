# shellcheck shell=bash
# Checks the base of a card image, and changes it into a kit's system. Its files are in $ROOT and $BOOT.

# The image's size, and so where the recordings begin. It must never grow, or a new image would overwrite the recordings
# on a used card.
IMAGE_BYTES=$((5 * 1024 ** 3))
OFFICIAL='Give the official Raspberry Pi OS Lite image, 64-bit, Bookworm or Trixie, as it was downloaded.'
# The target is set on the kernel's command line, because userconf and raspi-config both reset default.target.
CARD_TARGET=systemd.unit=stetho-card.target
CARD_BLOCK="the card image's lines"
SET_ASIDE='# Not on the card image: '
# These units would start despite stetho-card.target: early in the boot, when a device appears, or when a socket is
# used.
MASKED_UNITS=(timers.target systemd-timesyncd.service rpi-resize.service regenerate_ssh_host_keys.service
    {bluetooth,bthelper@,hciuart}.service {avahi-daemon,triggerhappy}.{service,socket})

# copy_base BASE IMAGE
copy_base() {
    if cmp --silent --bytes=6 "$1" <(printf '\xfd7zXZ\0'); then
        local size
        size=$(xz --robot --list -- "$1" 2>/dev/null | awk '$1 == "totals" { print $5 }') ||
            die "$1 is damaged or cut short. Download it again."
        ((size <= IMAGE_BYTES)) || die "$1 unpacks to over 5 GiB. $OFFICIAL"
        xz --decompress --stdout -- "$1" >"$2" || die "$1 could not be unpacked. If there is room, download it again."
    else
        (($(stat --dereference --format=%s -- "$1") <= IMAGE_BYTES)) || die "$1 is over 5 GiB. $OFFICIAL"
        cp --sparse=always --no-preserve=mode -- "$1" "$2"
    fi
}

# read_partitions IMAGE: sets BOOT_START and ROOT_START, in bytes.
read_partitions() {
    local table
    mapfile -t table < <(partx --noheadings --raw --output SCHEME,TYPE,START,SECTORS "$1" 2>/dev/null)
    [[ ${table[*]} =~ ^dos\ 0xc\ ([0-9]+)\ [0-9]+\ dos\ 0x83\ ([0-9]+)\ ([0-9]+)$ ]] ||
        die "The base is not an .img or .img.xz with a boot and a root partition. $OFFICIAL"
    # shellcheck disable=SC2034  # for deploy/image
    BOOT_START=$((BASH_REMATCH[1] * 512)) ROOT_START=$((BASH_REMATCH[2] * 512))
    ((ROOT_START + BASH_REMATCH[3] * 512 <= $(stat --format=%s "$1"))) || die "The base is cut short. Download it again."
}

# Lists each password or key in the base. Deleting them would not be enough, because they would remain in the free
# blocks.
secrets() {
    awk -F: '$2 !~ /^[!*]+$/ { print "the password of " $1 }' "$ROOT/etc/shadow"
    {
        find "$ROOT/etc/ssh" -name 'ssh_host_*_key'
        find "$ROOT/root" "$ROOT/home" -path '*/.ssh/*' -type f -size +0
        find "$ROOT/etc/NetworkManager/system-connections" -type f
        find "$BOOT" -maxdepth 1 -iregex '.*/\(userconf\(\.txt\)?\|firstrun\.sh\|custom\.toml\|wpa_supplicant\.conf\)'
        grep -rlE '^[^#]*(passwd|password|ssh_authorized_keys|psk)"? *[:=]' \
            "$BOOT"/{user-data,network-config} "$ROOT"/etc/{netplan,wpa_supplicant/wpa_supplicant.conf}
    } 2>/dev/null | while read -r file; do echo "${file#"$ROOT"}"; done || true
}

check_base() {
    local found
    check_release
    [[ $ARCHITECTURE == arm64 ]] || die "The base is for $ARCHITECTURE. $OFFICIAL"
    [[ ! -e $ROOT/opt/stetho ]] || die "The base already contains stetho. $OFFICIAL"
    [[ -f $BOOT/config.txt && -f $BOOT/cmdline.txt ]] || die "The base has no config.txt or cmdline.txt. $OFFICIAL"
    found=$(secrets)
    [[ ! $found ]] || die "The base contains secrets that every card would then share: ${found//$'\n'/, }. $OFFICIAL"
}

mask() { ln -sfn /dev/null "$ROOT/etc/systemd/system/$1"; }

# stetho-card.target leaves out most of the base's services. This turns off those that start before it or beside it.
quieten_base() {
    local link unit
    # Either word grows the root over the whole card: the first on Bookworm, the second on Trixie.
    set_kernel_arguments '^(init=.*firstboot|resize)$'
    # Trixie's machine-id says "uninitialized", which under a read-only root would make every start a first boot.
    : >"$ROOT/etc/machine-id"
    # Without these files, systemd would rebuild its caches at every start.
    touch "$ROOT"/{etc,var}/.updated
    [[ ! -d $ROOT/etc/cloud ]] || touch "$ROOT/etc/cloud/cloud-init.disabled"
    for unit in "${MASKED_UNITS[@]}"; do
        mask "$unit"
    done
    for link in "$ROOT"/etc/systemd/system/sockets.target.wants/*; do
        unit=${link##*/}
        # An address that is neither a path nor an abstract name is a network port.
        ! grep -qsE '^Listen(Stream|Datagram)=[^/@%]' "$ROOT/usr/lib/systemd/system/$unit" || mask "$unit"
    done
}

# There is no login until userconf.txt asks for one. userconf then sets a password, and enables the prompt.
prepare_login() {
    install -D -m 0644 "$DEPLOY/files/userconfig.conf" "$ROOT/etc/systemd/system/userconfig.service.d/stetho.conf"
    rm -f "$ROOT"/etc/systemd/system/getty.target.wants/*
    # The Trixie of 13 April 2026 gives the first user a shell only if the name changes from pi.
    sed -Ei 's#^([^:]*:[^:]*:1000:.*):[^:]*/nologin$#\1:/bin/bash#' "$ROOT/etc/passwd"
}

# Only the image gets these settings, because someone who installs by hand may be logged in over Wi-Fi.
add_card_settings() {
    write "$BOOT/config.txt" "$(sed -E "s/^dtoverlay=vc4-f?kms-v3d/$SET_ASIDE&/" "$BOOT/config.txt")
# BEGIN $CARD_BLOCK
$(<"$DEPLOY/files/card-config.txt")
# END $CARD_BLOCK"
    set_kernel_arguments '^systemd\.unit=' "$CARD_TARGET"
}

remove_card_settings() {
    if grep -q "^# END $CARD_BLOCK" "$BOOT/config.txt"; then
        write "$BOOT/config.txt" "$(sed "/^# BEGIN $CARD_BLOCK/,/^# END $CARD_BLOCK/d; s/^$SET_ASIDE//" "$BOOT/config.txt")"
    fi
    set_kernel_arguments "^$CARD_TARGET\$"
}
