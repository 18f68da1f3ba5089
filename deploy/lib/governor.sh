# shellcheck shell=bash
# Chooses the CPU's governor. A kit starts with `performance`, which 90-stetho.rules sets.

# These converters keep their own time: the ADC122S021 by DMA from the fixed core clock, and a sound card by its
# crystal. Any other converter is paced by interrupts, so a changing CPU clock would distort its timing.
SELF_PACED_CHIPS=(adc122s021 alsa)
# These are Raspberry Pi OS's own values, which a card image would not always get. The load is checked every 0.1 s, and
# a core that is over half busy brings full speed for 5 s. The kernel's defaults would change the clock with every
# burst.
declare -A ONDEMAND_TUNING=([up_threshold]=50 [sampling_rate]=100000 [sampling_down_factor]=50)

# set_governor CPUFREQ_FOLDER CHIP
set_governor() {
    local governor=performance name
    [[ " ${SELF_PACED_CHIPS[*]} " != *" $2 "* ]] || governor=ondemand
    tee "$1"/policy*/scaling_governor <<<"$governor" >/dev/null
    if [[ $governor == ondemand ]]; then
        for name in "${!ONDEMAND_TUNING[@]}"; do
            echo "${ONDEMAND_TUNING[$name]}" >"$1/ondemand/$name"
        done
    fi
    echo "The CPU's governor is $governor, for adc.chip = \"$2\"."
}
