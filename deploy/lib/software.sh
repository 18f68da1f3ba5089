# shellcheck shell=bash
# Gets the system packages and builds a version's environment, from a checkout or, with no network, from $BUNDLE.

check_bundle() {
    local again='Copy and unpack it again. Nothing was changed.' differing
    step "Checking the bundle"
    [[ -s $SOURCE/SHA256SUMS ]] || die "$SOURCE is neither a checkout nor a whole bundle. $again"
    differing=$(cd "$SOURCE" && diff <(checksums) SHA256SUMS | sed -n 's/^[<>] [^ ]* *//p' | sort -u | head -n 5) || true
    [[ ! $differing ]] || die "The bundle is damaged: ${differing//$'\n'/, }. $again"
    [[ -d $BUNDLE ]] ||
        die "This system is $RELEASE-$ARCHITECTURE, but the bundle is for $(cd "$SOURCE" && echo *-arm64). Nothing was changed."
}

install_packages() {
    local package missing=() options=()
    for package in "$@"; do
        [[ $(dpkg-query --admindir="$ROOT/var/lib/dpkg" --show --showformat='${db:Status-Status}' "$package" 2>&1) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    step "Installing system packages: ${missing[*]}"
    if [[ $BUNDLE ]]; then
        # apt sees only the bundle, and the system's own lists stay as they are.
        run mkdir -p "$SCRATCH/lists/partial"
        run ln -sfn "$BUNDLE/debs" "$SCRATCH/debs"
        write "$SCRATCH/sources.list" "deb [trusted=yes] file:$SCRATCH/debs ./"
        options=(-o "Dir::Etc::SourceList=$SCRATCH/sources.list" -o Dir::Etc::SourceParts=-
            -o "Dir::State::Lists=$SCRATCH/lists" -o APT::Sandbox::User=root)
    fi
    run apt-get "${options[@]}" -qq update
    run env DEBIAN_FRONTEND=noninteractive apt-get "${options[@]}" -o DPkg::Lock::Timeout=300 -qq install \
        -o Dpkg::Use-Pty=0 --no-install-recommends --no-remove "${missing[@]}"
}

# build_version FOLDER: builds a virtual environment there. It uses the system's spidev, systemd and lgpio, and has its
# own copy of every other package.
build_version() {
    local python=$1/bin/python pip wanted
    step "Building the new version in $1 (this takes some minutes)"
    if [[ $BUNDLE ]]; then
        run /usr/bin/python3 -m venv --system-site-packages --without-pip "$1"
        pip=("$python" "$(echo "$BUNDLE"/wheels/pip-*.whl)/pip" install --no-index --find-links "$BUNDLE/wheels")
        wanted=("$BUNDLE"/wheels/stetho-*.whl)
    else
        run /usr/bin/python3 -m venv --system-site-packages "$1"
        pip=("$python" -m pip install --prefer-binary --use-pep517)
        wanted=("$SOURCE")
    fi
    # Only a Pi has GPIO pins, and not every release has a wheel of lgpio for other processors.
    if [[ $ARCHITECTURE == arm64 ]] && ! compgen -G "$ROOT/usr/lib/python3/dist-packages/lgpio*" >/dev/null; then
        wanted+=("${LGPIO_OF[$RELEASE]}")
    fi
    run "${pip[@]}" --quiet --disable-pip-version-check --no-cache-dir --no-compile --ignore-installed \
        --no-warn-conflicts "${wanted[@]}" "$ALSA_BINDING"
    # The service cannot write byte code, and would compile at every start. The libraries' tests need none.
    run "$python" -m compileall -q -x '/(tests|pip|setuptools)/' "$1/lib"
    run cp -r --no-preserve=ownership "$DEPLOY" "$SOURCE/systemd" "$1/"
    run chmod -R u=rwX,go=rX "$1/deploy" "$1/systemd"
}

try_version() {
    step "Trying the new version"
    run env -C "$SCRATCH" "$1/bin/python" -c 'import alsaaudio, spidev, systemd.daemon, appliance.cli.run'
    [[ $ARCHITECTURE != arm64 ]] || run env -C "$SCRATCH" "$1/bin/python" -c 'import lgpio'
    run env -C "$SCRATCH" "$1/bin/stetho" generate normal -o trial.wav >/dev/null
    run env -C "$SCRATCH" "$1/bin/stetho" analyze trial.wav >/dev/null
}
