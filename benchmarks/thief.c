/* thief SHARE: slows down a core by using all of it except SHARE, in slices of under a millisecond.
 *
 * Its real-time priority is above every other program's, so it is delayed only when the whole machine stalls. For each
 * such stall, it prints the time at which the stall ended and its length, in seconds.
 */
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <time.h>

#define TAKEN_NS 450000
#define STALL_NS 5000000

static long now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000L + now.tv_nsec;
}

int main(int count, char **arguments) {
    double share = atof(arguments[1]);
    struct timespec left = {0, TAKEN_NS * share / (1 - share)};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){90})) return 1;
    for (long began_ns = now_ns(), ended_ns;; began_ns = ended_ns) {
        while (now_ns() < began_ns + TAKEN_NS) {}
        clock_nanosleep(CLOCK_MONOTONIC, 0, &left, NULL);
        ended_ns = now_ns();
        if (ended_ns - began_ns > STALL_NS) dprintf(1, "%f %f\n", 1e-9 * ended_ns, 1e-9 * (ended_ns - began_ns));
    }
}
