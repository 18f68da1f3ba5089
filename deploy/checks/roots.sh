# shellcheck shell=bash
# Shared by the checks: fresh Debian roots, and the committed tree to install from.

REPO=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source-path=SCRIPTDIR
. "$REPO/deploy/lib/common.sh"
# Base roots take minutes to build, so they are kept here and only ever copied.
CACHE=${STETHO_CHECK_CACHE:-/var/cache/stetho-checks}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

passed() { echo "ok: $*"; }

# Start the calling script again with mounts of its own, so that none outlives it.
isolate() {
    [[ $EUID == 0 ]] || fail "this check needs root"
    [[ ${STETHO_ISOLATED:-} ]] || STETHO_ISOLATED=1 exec unshare --mount "$0" "$@"
}

# Start the calling script again, so that it can run arm64 programs.
emulate_arm64() {
    [[ ! ${STETHO_EMULATING:-} ]] || return 0
    need qemu-user-static
    STETHO_EMULATING=1 exec "$REPO/deploy/emulate-arm64" "$0" "$@"
}

# debian_root RELEASE ARCH DEST PACKAGES: copies a root from the cache, which has one for each list of packages.
debian_root() {
    local base
    base=$CACHE/$1-$2-$(sha256sum <<<"$4" | cut -c1-8)
    mkdir -p "$CACHE"
    {
        flock 9 # another check may be building the same root
        if [[ ! -d $base ]]; then
            rm -rf "$base.partial"
            mmdebstrap --quiet --mode=root --variant=apt --architectures="$2" --skip=check/qemu --include="$4" "$1" "$base.partial"
            mv "$base.partial" "$base"
        fi
    } 9>"$base.lock"
    cp -a "$base" "$3"
}

# fresh_root RELEASE ARCH DEST: makes a root with less than Raspberry Pi OS Lite has, so that the installer must bring
# everything that it needs.
fresh_root() {
    debian_root "$1" "$2" "$3" systemd,systemd-sysv,dbus,udev
    mkdir -p "$3/boot/firmware"
    printf 'dtparam=audio=on\n\n[cm4]\notg_mode=1\n' >"$3/boot/firmware/config.txt"
    echo 'console=serial0,115200 console=tty1 root=PARTUUID=4e639091-02 rootwait' >"$3/boot/firmware/cmdline.txt"
}

committed_tree() {
    mkdir -p "$1"
    git -C "$REPO" archive HEAD | tar -x -C "$1"
}

# Makes $WORK and $ROOT, and gives systemd-nspawn the /run and the cgroup that it expects from a host.
prepare() {
    need mmdebstrap systemd-container debian-archive-keyring git
    WORK=$(mktemp -d "${TMPDIR:-/var/tmp}/stetho-check.XXXXXX")
    ROOT=$WORK/root
    cp -L /etc/resolv.conf "$WORK/resolv.conf"
    mount -t tmpfs tmpfs /run
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    CGROUP=/sys/fs/cgroup/${WORK##*/}
    mkdir "$CGROUP"
    trap clean_up EXIT
}

clean_up() {
    local status=$?
    find "$CGROUP" -depth -type d -delete
    if ((status)); then echo "The root is kept in $WORK" >&2; else rm -rf --one-file-system "$WORK"; fi
}

nspawn() (
    local cgroup
    cgroup=$(mktemp -d "$CGROUP/XXXXXX")
    echo "$BASHPID" >"$cgroup/cgroup.procs"
    SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1 exec timeout 1h systemd-nspawn --quiet --directory="$ROOT" --register=no \
        --keep-unit --link-journal=no --resolv-conf=off --timezone=off --console=pipe \
        ${QEMU_CPU:+"--setenv=QEMU_CPU=$QEMU_CPU"} "$@" </dev/null
)

offline() { nspawn --private-network "$@"; }

# Runs a command in the root with this computer's name service and certificates, so that it can download packages.
online() {
    nspawn --bind-ro="$WORK/resolv.conf:/etc/resolv.conf" --bind-ro=/etc/hosts \
        --bind-ro=/etc/ssl/certs/ca-certificates.crt:/etc/host-certificates.crt \
        --setenv=PIP_CERT=/etc/host-certificates.crt "$@"
}

# fake_hardware [LINE...]: makes the service use /usr/local/lib/fakebus.so and mock pins, and adds the lines to its
# unit.
fake_hardware() {
    mkdir "$ROOT/etc/systemd/system/stetho.service.d"
    printf '%s\n' '[Service]' 'Environment=LD_PRELOAD=/usr/local/lib/fakebus.so GPIOZERO_PIN_FACTORY=mock' "$@" \
        >"$ROOT/etc/systemd/system/stetho.service.d/fake-hardware.conf"
}

# Installs the committed tree into $ROOT, with fake buses and pins under the service, and a kit's settings as
# Notepad saves them.
install_kit() {
    committed_tree "$ROOT/usr/src/stetho"
    online /usr/src/stetho/deploy/install
    offline gcc -O2 -shared -fPIC -o /usr/local/lib/fakebus.so /usr/src/stetho/tests/fakebus/fakebus.c -ldl -lm
    offline /opt/stetho/current/bin/python -c 'from appliance.generator.heart import generate
(generate("normal").sound * 30000).astype("int16").tofile("/usr/local/lib/heart.raw")'
    fake_hardware Environment=FAKEBUS_SOUND=/usr/local/lib/heart.raw
    printf '\xef\xbb\xbf[kit]\r\nname = "Ward 3"\r\n[storage]\r\nrecord_on_boot = true\r\n' >"$ROOT/boot/firmware/stetho.toml"
}
