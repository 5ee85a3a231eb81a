/*
 * The entry points of libFuzzer, which ignores arguments that start with two dashes:
 *
 *	fuzz --list                         prints each target and its longest input
 *	fuzz --target=NAME --seeds=FOLDER   writes the seeds of one
 *	fuzz --target=NAME [FLAG…] PATH…    fuzzes it in a folder, or runs it on files
 */
#include <stdio.h>

#include "base/arena.h"
#include "base/format.h"
#include "base/log.h"
#include "base/utf8.h"
#include "tests/fuzz/fuzz.h"

static struct fuzz_target *targets;
static const struct fuzz_target *chosen;
static const char *seed_folder;
static struct arena memory;
static struct buf lent; /* pointers to buffers */

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

FUZZ_STAND_IN(log_at);

/* Reads the arguments, as the log would, and prints nothing. */
void stand_in_log_at(enum log_level level, const char *format, ...)
{
	char line[256];
	FORMAT_INTO(line, format);
}

void fuzz_register(struct fuzz_target *target)
{
	target->next = targets;
	targets = target;
}

void fuzz_fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: property failed: %s\n", file, line, condition);
	abort();
}

void fuzz_seed(struct bytes input)
{
	static unsigned count;
	struct buf *path = fuzz_buf();
	buf_printf(path, "%s/seed-%03u", seed_folder, count++);
	FILE *file = fopen(buf_string(path), "wb");
	require(file && input.len && fwrite(input.ptr, input.len, 1, file) == 1 && !fclose(file));
}

void fuzz_seed_as(uint8_t choice, struct bytes input)
{
	struct buf *seed = fuzz_buf();
	buf_add_u8(seed, choice);
	buf_add(seed, input);
	fuzz_seed(buf_bytes(seed));
}

uint8_t fuzz_choice(struct bytes *input)
{
	struct reader r = reader_of(*input);
	uint8_t choice = read_u8(&r);
	*input = bytes_of(r.ptr, r.left);
	return choice;
}

const char *fuzz_string(struct bytes text)
{
	return arena_copy(&memory, bytes_cut(&text, '\0'));
}

struct buf *fuzz_buf(void)
{
	struct buf *buf = arena_alloc(&memory, 1, sizeof(*buf));
	buf_add(&lent, bytes_of(&buf, sizeof(void *)));
	return buf;
}

struct writer fuzz_writer(size_t size)
{
	return writer_of(arena_alloc(&memory, size, 1), size);
}

static void release(void)
{
	for (size_t i = 0; i < lent.len / sizeof(struct buf *); i++)
		buf_free(((struct buf **)lent.ptr)[i]);
	buf_free(&lent);
	arena_free(&memory);
}

void fuzz_touch(struct bytes data)
{
	buf_add(fuzz_buf(), data);
}

void fuzz_explain(void (*explain)(struct explain *x, struct bytes input), struct bytes input)
{
	struct explain x = { .out = fuzz_buf() };
	explain(&x, input);
	require(strcspn(buf_string(x.out), "\r\b\a\033\177") == x.out->len);
	require(utf8_is_valid(buf_bytes(x.out)));
}

void fuzz_round_trip(bool (*recode)(struct buf *out, struct bytes input), struct bytes input)
{
	struct buf *first = fuzz_buf(), *second = fuzz_buf();
	if (!recode(first, input))
		return;
	require(recode(second, buf_bytes(first)));
	require(bytes_equal(buf_bytes(first), buf_bytes(second)));
}

static const char *option(char **argv, const char *start)
{
	for (; *argv; argv++)
		if (!strncmp(*argv, start, strlen(start)))
			return *argv + strlen(start);
	return NULL;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	const char *name = option(*argv, "--target="), *list = option(*argv, "--list");
	for (const struct fuzz_target *target = targets; target; target = target->next) {
		if (list)
			printf("%s %zu\n", target->name, target->max_len ? target->max_len : 2048);
		if (name && !strcmp(name, target->name))
			chosen = target;
	}
	if (list)
		exit(0);
	if (!chosen) {
		fputs("fuzz: give --target=NAME; --list shows the names\n", stderr);
		exit(2);
	}
	seed_folder = option(*argv, "--seeds=");
	if (seed_folder) {
		chosen->seed();
		release();
		exit(0);
	}
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	chosen->run(bytes_of(data, size));
	release();
	return 0;
}
