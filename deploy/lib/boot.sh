# shellcheck shell=bash
# Edits config.txt and cmdline.txt in $BOOT, so that each edit can be undone. Either may have been saved on Windows.

BLOCK_START='# BEGIN stetho (the installer rewrites this block: put your own lines outside it)'
BLOCK_END='# END stetho'
DISPLACED='# Taken out of cmdline.txt:'
# The default of 4096 would limit an MCP3008 to 32 conversions a call.
SPI_BUFFER=spidev.bufsiz=65536
CLASHING='^(console=(serial0|ttyAMA0|ttyS0)|spidev\.bufsiz=)'
# config.txt includes this file. Only this file is rewritten in the field, so that a power cut cannot damage config.txt.
BOARD_FILE=stetho-board.txt

kernel_arguments() { tr -s ' \t\r\n' '\n' <"$BOOT/cmdline.txt"; }

# set_kernel_arguments PATTERN [WORD...]: drop the arguments that match, and add the words. They must stay on one line.
set_kernel_arguments() {
    local kept
    mapfile -t kept < <(kernel_arguments | grep -Ev "$1|^$")
    kept+=("${@:2}")
    write "$BOOT/cmdline.txt" "${kept[*]}"
}

config_without_block() { sed '/^# BEGIN stetho/,/^# END stetho/d' "$BOOT/config.txt"; }

# Prints the kernel arguments that an earlier installation took out of cmdline.txt.
displaced_earlier() { sed -n "s/^$DISPLACED//p" "$BOOT/config.txt" | tr -s ' \r' '\n'; }

check_boot_files() {
    grep -q '^root=' <(kernel_arguments) || die "$BOOT/cmdline.txt names no root file system. Restore it first."
    [[ $(grep -c '^# BEGIN stetho' "$BOOT/config.txt") == "$(grep -c "^$BLOCK_END" "$BOOT/config.txt")" ]] ||
        die "$BOOT/config.txt has only one end of stetho's block. Delete what is left of the block."
}

add_boot_settings() {
    local displaced
    displaced=$(cat <(displaced_earlier) <(kernel_arguments | grep -E "$CLASHING" | grep -vxF "$SPI_BUFFER") | sort -u | xargs)
    write "$BOOT/config.txt" "$(config_without_block)
$BLOCK_START
$(<"$DEPLOY/files/config.txt")
$DISPLACED $displaced
$BLOCK_END"
    set_kernel_arguments "$CLASHING" "$SPI_BUFFER"
}

board_lines() { grep -sv '^#' "$BOOT/$BOARD_FILE" | tr -d '\r' || true; }

# set_board_lines PYTHON: writes the firmware settings for kit.board, which it reads with that Python.
set_board_lines() {
    local board
    if [[ $DRY_RUN ]]; then
        echo "    would write $BOOT/$BOARD_FILE, for kit.board"
    else
        board=$(setting "$1" kit.board)
        write "$BOOT/$BOARD_FILE" "# stetho rewrites this to match kit.board in stetho.toml, which is \"$board\".
$(<"$DEPLOY/files/boards/$board.txt")"
    fi
}

remove_boot_settings() {
    local words
    grep -q '^# BEGIN stetho' "$BOOT/config.txt" || return 0
    # The displaced arguments go in front, because the last console that is named becomes the main one.
    words=$(cat <(displaced_earlier) <(kernel_arguments | grep -Ev "$CLASHING") | grep . | paste -sd ' ')
    write "$BOOT/cmdline.txt" "$words"
    write "$BOOT/config.txt" "$(config_without_block)"
    run rm -f "$BOOT/$BOARD_FILE"
}
