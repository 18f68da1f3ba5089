/* A USB sound adapter, as two plugins of the real alsa-lib. rig.py has the configuration that loads them.
 *
 * It plays in real time, and reports its position in whole periods. Its mixer starts with the levels of a CM108.
 * In the folder FAKECARD_FOLDER it keeps:
 *   heard      all that was written, as 16-bit samples
 *   underruns  the monotonic time of each underrun, as a double
 *   mixer      four native longs: the speaker's step and switch, and those of the microphone monitor
 */
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/control_external.h>
#include <alsa/pcm_external.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#define COUNT(list) (sizeof(list) / sizeof(*(list)))

static int open_in_folder(const char *name, int flags) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", getenv("FAKECARD_FOLDER"), name);
    return open(path, flags | O_CREAT | O_CLOEXEC, 0600);
}

struct card { snd_pcm_ioplug_t io; int heard, underruns; double started_s; long written; };

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int start(snd_pcm_ioplug_t *io) { return ((struct card *)io)->started_s = now_s(), 0; }

static int stop(snd_pcm_ioplug_t *io) { return ((struct card *)io)->started_s = ((struct card *)io)->written = 0; }

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    struct card *card = (struct card *)io;
    long played = card->started_s ? (now_s() - card->started_s) * io->rate : 0;
    if (played <= card->written) return played / io->period_size * io->period_size % io->buffer_size;
    card->started_s = 0;
    return write(card->underruns, &(double){now_s()}, sizeof(double)) < 0 ? -EIO : -EPIPE;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas, snd_pcm_uframes_t first,
                                  snd_pcm_uframes_t count) {
    struct card *card = (struct card *)io;
    card->written += count;
    return write(card->heard, (int16_t *)areas->addr + first, 2 * count) < 0 ? -EIO : (snd_pcm_sframes_t)count;
}

static int close_card(snd_pcm_ioplug_t *io) {
    close(((struct card *)io)->heard), close(((struct card *)io)->underruns), close(io->poll_fd);
    free(io);
    return 0;
}

SND_PCM_PLUGIN_DEFINE_FUNC(fakecard) {
    static const snd_pcm_ioplug_callback_t calls = {
        .start = start, .stop = stop, .prepare = stop, .pointer = pointer, .transfer = transfer, .close = close_card};
    static const unsigned access = SND_PCM_ACCESS_RW_INTERLEAVED, format = SND_PCM_FORMAT_S16_LE;
    struct card *card = calloc(1, sizeof *card);
    card->io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION, .name = "fakecard", .callback = &calls,
                                  .poll_fd = eventfd(0, EFD_CLOEXEC), .poll_events = POLLOUT};
    card->heard = open_in_folder("heard", O_WRONLY | O_APPEND);
    card->underruns = open_in_folder("underruns", O_WRONLY | O_APPEND);
    int error = snd_pcm_ioplug_create(&card->io, name, stream, mode);
    if (error < 0) return error;
    snd_pcm_ioplug_set_param_list(&card->io, SND_PCM_IOPLUG_HW_ACCESS, 1, &access);
    snd_pcm_ioplug_set_param_list(&card->io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_CHANNELS, 1, 1);
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_RATE, 48000, 48000);
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 96, 65536);
    snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 1024);
    *pcmp = card->io.pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(fakecard);

/* A volume has steps of 1 dB, from -37 dB to +6 dB. */
static const char *const controls[] = {
    "Speaker Playback Volume", "Speaker Playback Switch", "Mic Playback Volume", "Mic Playback Switch"};
static long *values;

static int count_controls(snd_ctl_ext_t *ext) { return COUNT(controls); }

static int list_control(snd_ctl_ext_t *ext, unsigned key, snd_ctl_elem_id_t *id) {
    snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
    snd_ctl_elem_id_set_name(id, controls[key]);
    return 0;
}

static snd_ctl_ext_key_t find_control(snd_ctl_ext_t *ext, const snd_ctl_elem_id_t *id) {
    for (unsigned key = 0; key < COUNT(controls); key++)
        if (!strcmp(snd_ctl_elem_id_get_name(id), controls[key])) return key;
    return SND_CTL_EXT_KEY_NOT_FOUND;
}

static int describe(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, int *type, unsigned *access, unsigned *count) {
    *type = key % 2 ? SND_CTL_ELEM_TYPE_BOOLEAN : SND_CTL_ELEM_TYPE_INTEGER;
    *access = SND_CTL_EXT_ACCESS_READWRITE | (key % 2 ? 0 : SND_CTL_EXT_ACCESS_TLV_READ);
    *count = 1;
    return 0;
}

static int limits(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *least, long *most, long *step) {
    return *least = 0, *most = 43, *step = 1, 0;
}

static int read_control(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) { return *value = values[key], 0; }

static int write_control(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) { return values[key] = *value, 1; }

static void close_mixer(snd_ctl_ext_t *ext) { free(ext); }

SND_CTL_PLUGIN_DEFINE_FUNC(fakecard) {
    static const snd_ctl_ext_callback_t calls = {
        .elem_count = count_controls, .elem_list = list_control, .find_elem = find_control, .get_attribute = describe,
        .get_integer_info = limits, .read_integer = read_control, .write_integer = write_control, .close = close_mixer};
    static const unsigned scale[] = {SND_CTL_TLVT_DB_MINMAX, 2 * sizeof(unsigned), -3700, 600};
    static const long at_first[COUNT(controls)] = {17, 1, 20, 1};
    int file = open_in_folder("mixer", O_RDWR);
    if (!lseek(file, 0, SEEK_END) && write(file, at_first, sizeof at_first) < 0) return -EIO;
    values = mmap(NULL, sizeof at_first, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    snd_ctl_ext_t *ext = calloc(1, sizeof *ext);
    *ext = (snd_ctl_ext_t){.version = SND_CTL_EXT_VERSION, .id = "Device", .poll_fd = -1, .callback = &calls};
    ext->tlv.p = scale;
    int error = snd_ctl_ext_create(ext, name, mode);
    *handlep = ext->handle;
    return error;
}
SND_CTL_PLUGIN_SYMBOL(fakecard);
