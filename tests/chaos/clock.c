/*
 * A preloaded library that adds the seconds in the file $CHAOS_CLOCK to the date. Steady clocks
 * stay, as when an administrator sets the time. libfaketime cannot run under Redis's allocator.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static int (*read_clock)(clockid_t, struct timespec *);
static const volatile int64_t *offset_seconds;

__attribute__((constructor)) static void open_offset(void)
{
	const char *path = getenv("CHAOS_CLOCK");
	int fd = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
	void *mapped = mmap(NULL, sizeof(*offset_seconds), PROT_READ, MAP_SHARED, fd, 0);
	if (mapped == MAP_FAILED)
		abort();
	close(fd);
	offset_seconds = mapped;
	read_clock = dlsym(RTLD_NEXT, "clock_gettime");
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): those of libc are reserved */
int clock_gettime(clockid_t clock, struct timespec *now)
{
	if (!read_clock) /* allocators ask before constructors run */
		return (int)syscall(SYS_clock_gettime, clock, now);
	int err = read_clock(clock, now);
	if (!err && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE))
		now->tv_sec += *offset_seconds;
	return err;
}

int gettimeofday(struct timeval *now, void *zone)
{
	struct timespec exact = { 0 };
	int err = clock_gettime(CLOCK_REALTIME, &exact);
	*now = (struct timeval){ exact.tv_sec, exact.tv_nsec / 1000 };
	return err;
}

time_t time(time_t *out)
{
	struct timespec now = { 0 };
	clock_gettime(CLOCK_REALTIME, &now);
	if (out)
		*out = now.tv_sec;
	return now.tv_sec;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
