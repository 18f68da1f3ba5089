/* Answers the system calls for /dev/spidev*, /dev/i2c-1 and /dev/gpiochip0, so that the real libraries run with no
 * hardware. An ADC message takes as long as it would on the wire.
 *
 *   cc -O2 -shared -fPIC -o fakebus.so fakebus.c -ldl -lm
 *   LD_PRELOAD=$PWD/fakebus.so GPIOZERO_PIN_FACTORY=mock stetho run
 *
 * FAKEBUS_CHIP     adc122s021 (the default), mcp3208 or mcp3008
 * FAKEBUS_TONE_HZ  a tone on channel 1 at half of full scale; 100 by default
 * FAKEBUS_SOUND    a file of native 16-bit samples at 8 kHz, which is looped in place of the tone
 * FAKEBUS_ECG      the same for channel 2, which otherwise stays at mid-supply
 * FAKEBUS_SCLK     the real SPI clock as a fraction of the one that is asked for; 1 by default
 * FAKEBUS_BUFSIZ   spidev.bufsiz; 4096 by default. As on arm64, each frame counts as a multiple of 128 bytes.
 * FAKEBUS_LATE_US  an ADC message returns this many microseconds after its last bit
 * FAKEBUS_UNEVEN   a message of several frames is slower by a random share, up to this
 * FAKEBUS_LCD      a file that gets what is written to the LCD: a 16-bit length, then the bytes
 * FAKEBUS_POLLS    if 1, a message spins and does not sleep, as a driver that polls does
 * FAKEBUS_ASOUND   a folder that stands in for /proc/asound
 * FAKEBUS_BUTTONS  a FIFO of struct gpio_v2_line_event, served to a request for debounced, pulled-up lines
 * FAKEBUS_BOARD    a file that holds the printed board's registers: four of its TCA9534, then 19 of its DS3231
 * FAKEBUS_ONLY_ADC if set, there is no SPI1 and no I2C
 *
 * Both signals are functions of CLOCK_MONOTONIC, with sample 0 at its zero.
 * On I2C, a MAX17048 reads 3.9 V and 80%.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define FILES 1024
#define CS_TOGGLE_S 10e-6

enum kind { OTHER, ADC, LCD, DAC, I2C, GPIO_CHIP, GPIO_LINES };
static struct file { enum kind kind; uint32_t speed_hz, mode; long address; } files[FILES];
static int mcp_bits, next_channel, lcd_log = -1;
static double tone_hz, sclk_share, bufsiz, polls, late_s, uneven;
static struct loop { const int16_t *samples; size_t count; } loops[2];
static uint8_t *board;

static double setting(const char *name, double otherwise) {
    const char *text = getenv(name);
    return text ? atof(text) : otherwise;
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int failure(int number) {
    errno = number;
    return -1;
}

static enum kind kind_of(int fd) { return fd >= 0 && fd < FILES ? files[fd].kind : OTHER; }

static void map_loop(struct loop *loop, const char *path) {
    if (!path || loop->samples) return;
    int fd = REAL(open)(path, O_RDONLY);
    loop->count = lseek(fd, 0, SEEK_END) / 2;
    loop->samples = mmap(NULL, 2 * loop->count, PROT_READ, MAP_SHARED, fd, 0);
    REAL(close)(fd);
}

static void set_up_adc(void) {
    const char *chip = getenv("FAKEBUS_CHIP");
    mcp_bits = !chip ? 0 : !strcmp(chip, "mcp3208") ? 12 : !strcmp(chip, "mcp3008") ? 10 : 0;
    tone_hz = setting("FAKEBUS_TONE_HZ", 100);
    sclk_share = setting("FAKEBUS_SCLK", 1);
    bufsiz = setting("FAKEBUS_BUFSIZ", 4096);
    polls = setting("FAKEBUS_POLLS", 0);
    late_s = setting("FAKEBUS_LATE_US", 0) * 1e-6;
    uneven = setting("FAKEBUS_UNEVEN", 0);
    map_loop(&loops[0], getenv("FAKEBUS_SOUND"));
    map_loop(&loops[1], getenv("FAKEBUS_ECG"));
}

static unsigned convert(int channel, double time_s, int bits) {
    double level = 0;
    const int16_t *samples = loops[channel].samples;
    size_t count = loops[channel].count;
    if (samples) {
        size_t at = time_s * 8000;
        double part = time_s * 8000 - at;
        level = (samples[at % count] * (1 - part) + samples[(at + 1) % count] * part) / 32768;
    } else if (channel == 0) {
        double cycles = tone_hz * time_s;
        level = 0.5 * sinf(2 * M_PI * (cycles - (long)cycles));
    }
    unsigned code = (level + 1) * (1 << (bits - 1)) + 0.5;
    return code >> bits ? (1u << bits) - 1 : code;
}

static void adc122s021(const uint8_t *sent, uint8_t *reply, unsigned length, double time_s, double bit_s) {
    for (unsigned at = 0; at + 1 < length; at += 2) {
        unsigned code = convert(next_channel, time_s + (8 * at + 3) * bit_s, 12);
        next_channel = sent[at] >> 3 & 1;
        reply[at] = code >> 8;
        reply[at + 1] = code;
    }
}

/* One conversion for each fall of CS: a start bit, four bits of mode and address, a clock, a zero and the result. */
static void mcp3x08(const uint8_t *sent, uint8_t *reply, unsigned length, double time_s, double bit_s) {
    memset(reply, 0, length);
    uint32_t word = length < 3 ? 0 : sent[0] << 16 | sent[1] << 8 | sent[2];
    int start = word ? 31 - __builtin_clz(word) : 0, zero = start - 6;
    if (zero < mcp_bits) return;
    unsigned command = word >> (start - 4) & 15;
    unsigned code = command == 8 || command == 9 ? convert(command & 1, time_s + (23 - zero) * bit_s, mcp_bits) : 0;
    word = ~0u << (zero + 1) | code << (zero - mcp_bits); /* the output floats high until the zero */
    reply[0] = word >> 16, reply[1] = word >> 8, reply[2] = word;
}

static int message(struct file *file, struct spi_ioc_transfer *frames, unsigned count) {
    double time_s = now_s(), slowness = 1 + (count > 1) * uneven * drand48();
    unsigned total = 0, charged = 0;
    for (unsigned i = 0; i < count; i++) total += frames[i].len, charged += (frames[i].len + 127) & ~127u;
    if (charged > (file->kind == ADC ? bufsiz : 4096)) return failure(EMSGSIZE);
    for (unsigned i = 0; i < count; i++) {
        struct spi_ioc_transfer *frame = &frames[i];
        double bit_s = 1 / ((frame->speed_hz ? frame->speed_hz : file->speed_hz) * (file->kind == ADC ? sclk_share : 1));
        uint8_t *sent = (uint8_t *)(uintptr_t)frame->tx_buf, *reply = (uint8_t *)(uintptr_t)frame->rx_buf;
        if (file->kind == ADC && mcp_bits && i > 0 && !frames[i - 1].cs_change) memset(reply, 0, frame->len);
        else if (file->kind == ADC) (mcp_bits ? mcp3x08 : adc122s021)(sent, reply, frame->len, time_s, bit_s);
        time_s += slowness * (8 * frame->len * bit_s + (frame->cs_change ? CS_TOGGLE_S : 0));
    }
    time_s += late_s;
    struct timespec end = {time_s, (time_s - (time_t)time_s) * 1e9};
    while (polls ? now_s() < time_s : clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR) {}
    return total;
}

static int spi(struct file *file, unsigned long request, void *argument) {
    if (_IOC_NR(request) == 0) return message(file, argument, _IOC_SIZE(request) / sizeof(struct spi_ioc_transfer));
    if (request == SPI_IOC_WR_MAX_SPEED_HZ) file->speed_hz = *(uint32_t *)argument;
    else if (request == SPI_IOC_RD_MAX_SPEED_HZ) *(uint32_t *)argument = file->speed_hz;
    else if (request == SPI_IOC_WR_MODE) file->mode = *(uint8_t *)argument;
    else if (request == SPI_IOC_RD_MODE) *(uint8_t *)argument = file->mode;
    else if (request == SPI_IOC_RD_BITS_PER_WORD) *(uint8_t *)argument = 8;
    else return failure(ENOTTY);
    return 0;
}

static int expander(struct i2c_smbus_ioctl_data *call) {
    if (call->size != I2C_SMBUS_BYTE_DATA || call->command > 3) return failure(EIO);
    if (call->read_write == I2C_SMBUS_WRITE) board[call->command] = call->data->byte;
    else call->data->byte = call->command ? board[call->command] : (board[0] & board[3]) | (board[1] & ~board[3]);
    return 0;
}

static int clock_chip(struct i2c_smbus_ioctl_data *call) {
    if (call->size != I2C_SMBUS_I2C_BLOCK_DATA) return failure(EIO);
    for (unsigned i = 0; i < call->data->block[0]; i++) {
        uint8_t *held = &board[4 + (call->command + i) % 19], *passed = &call->data->block[1 + i];
        if (call->read_write == I2C_SMBUS_WRITE) *held = *passed;
        else *passed = *held;
    }
    return 0;
}

static int i2c(struct file *file, unsigned long request, void *argument) {
    struct i2c_smbus_ioctl_data *call = argument;
    if (request == I2C_FUNCS) *(unsigned long *)argument = I2C_FUNC_SMBUS_EMUL;
    else if (request == I2C_SLAVE || request == I2C_SLAVE_FORCE) file->address = (long)argument;
    else if (request != I2C_SMBUS) return failure(ENOTTY);
    else if (board && file->address == 0x20) return expander(call);
    else if (board && file->address == 0x68) return clock_chip(call);
    else if (file->address != 0x36 || call->size != I2C_SMBUS_WORD_DATA) return failure(EREMOTEIO);
    else call->data->word = __builtin_bswap16(call->command == 2 ? 49920 : 80 * 256);
    return 0;
}

/* Answers the GPIO requests. When their values are read, the second line is low and the others are high. */
static int gpio(struct file *file, unsigned long request, void *argument) {
    struct gpio_v2_line_request *asked = argument;
    struct gpio_v2_line_values *values = argument;
    if (file->kind == GPIO_LINES && request == GPIO_V2_LINE_GET_VALUES_IOCTL) return values->bits = values->mask & ~2, 0;
    if (file->kind != GPIO_CHIP || request != GPIO_V2_GET_LINE_IOCTL) return failure(ENOTTY);
    struct gpio_v2_line_config_attribute *first = asked->config.attrs;
    if (asked->config.flags != (GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_BIAS_PULL_UP |
                                GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING) ||
        asked->config.num_attrs != 1 || first->attr.id != GPIO_V2_LINE_ATTR_ID_DEBOUNCE ||
        first->attr.debounce_period_us < 5000 || first->mask != (1u << asked->num_lines) - 1 ||
        !asked->offsets[asked->num_lines - 1])
        return failure(EINVAL);
    asked->fd = REAL(open)(getenv("FAKEBUS_BUTTONS"), O_RDWR | O_CLOEXEC);
    files[asked->fd].kind = GPIO_LINES;
    return 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (kind_of(fd) == OTHER) return REAL(ioctl)(fd, request, argument);
    return (kind_of(fd) == I2C ? i2c : kind_of(fd) > I2C ? gpio : spi)(&files[fd], (uint32_t)request, argument);
}

static int open_as(const char *path, int flags, mode_t mode) {
    static __typeof__(&open64) real;
    if (!real) real = REAL(open64);
    enum kind kind = !strcmp(path, "/dev/spidev0.0") ? ADC : !strcmp(path, "/dev/spidev1.0") ? LCD
                   : !strcmp(path, "/dev/spidev1.1") ? DAC : !strcmp(path, "/dev/i2c-1") ? I2C : OTHER;
    if (!strcmp(path, "/dev/gpiochip0") && getenv("FAKEBUS_BUTTONS")) kind = GPIO_CHIP;
    if (!strncmp(path, "/proc/asound/", 13) && getenv("FAKEBUS_ASOUND")) {
        char moved[4096];
        snprintf(moved, sizeof moved, "%s/%s", getenv("FAKEBUS_ASOUND"), path + 13);
        return real(moved, flags, mode);
    }
    if (kind == OTHER) return real(path, flags, mode);
    if (kind == I2C && getenv("FAKEBUS_BOARD") && !board) {
        int registers = real(getenv("FAKEBUS_BOARD"), O_RDWR);
        board = mmap(NULL, 23, PROT_READ | PROT_WRITE, MAP_SHARED, registers, 0);
        REAL(close)(registers);
    }
    if (kind != ADC && getenv("FAKEBUS_ONLY_ADC")) return failure(ENOENT);
    if (kind == ADC) set_up_adc();
    if (kind == LCD && getenv("FAKEBUS_LCD") && lcd_log < 0)
        lcd_log = real(getenv("FAKEBUS_LCD"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    int fd = real("/dev/null", O_RDWR | O_CLOEXEC);
    if (fd >= 0 && fd < FILES) files[fd] = (struct file){.kind = kind, .speed_hz = 125000000};
    return fd;
}

#define OPEN(name) \
    int name(const char *path, int flags, ...) { \
        va_list rest; \
        va_start(rest, flags); \
        mode_t mode = va_arg(rest, mode_t); \
        va_end(rest); \
        return open_as(path, flags, mode); \
    }
OPEN(open)
OPEN(open64)

ssize_t write(int fd, const void *data, size_t length) {
    static __typeof__(&write) real;
    if (!real) real = REAL(write);
    if (kind_of(fd) != LCD) return real(fd, data, length);
    uint16_t head = length;
    if (lcd_log >= 0 && (real(lcd_log, &head, 2) < 0 || real(lcd_log, data, length) < 0)) return -1;
    return length;
}

int close(int fd) {
    static __typeof__(&close) real;
    if (!real) real = REAL(close);
    if (kind_of(fd) != OTHER) files[fd].kind = OTHER;
    return real(fd);
}
