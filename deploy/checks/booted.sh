# shellcheck shell=bash
# Shared by the scripts that run inside a booted kit.

DATA=/var/lib/stetho

trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"; journalctl --boot --unit="stetho*" --lines=40 --no-pager' ERR

passed() { echo "ok: $*"; }

# within SECONDS COMMAND...: retries the command until it succeeds, and fails after that many seconds.
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.5
    done
}

refused() { ! "$@"; }
property() { systemctl show --value --property="$1" stetho.service; }
property_is() { [[ $(property "$1") == "$2" ]]; }
logged() { [[ $(journalctl --boot --quiet "$@") ]]; }
newest() { printf '%s\n' "$DATA"/[0-9]* | tail -n 1; }

# noted FOLDER KEY: prints that field of the folder's recording.json.
noted() { python3 -c 'import json, sys; print(json.load(open(sys.argv[1]))[sys.argv[2]])' "$1/recording.json" "$2"; }

has_findings() { [[ $(noted "$1" findings) != None ]]; }

# Succeeds if the newest recording is growing.
recording() {
    local sound before
    sound=$(newest)/sound.wav
    [[ -e $sound ]] || return 1
    before=$(stat --format=%s "$sound") && sleep 3 && (($(stat --format=%s "$sound") > before))
}
