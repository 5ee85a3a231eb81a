/* The log, written by a child process into a pipe. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"
#include "tests/unit/unit.h"

/* Nothing reads the log until the child has returned from `events`. */
static void capture(struct buf *out, void (*events)(void))
{
	int log[2], done[2];
	char byte;
	assert_int_equal(pipe(log) | pipe(done), 0);
	fflush(stdout);
	pid_t child = fork();
	if (!child) {
		alarm(30);
		dup2(log[1], STDERR_FILENO);
		events();
		close(done[1]);
		exit(0);
	}
	close(log[1]);
	close(done[1]);
	assert_int_equal(read(done[0], &byte, 1), 0);
	for (ssize_t n; (n = read(log[0], buf_reserve(out, 65536), 65536)) > 0;)
		out->len += (size_t)n;
	int status;
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
	close(log[0]);
	close(done[0]);
}

static size_t count(struct buf *log, const char *text)
{
	size_t found = 0;
	for (const char *at = buf_string(log); (at = strstr(at, text)); at++)
		found++;
	return found;
}

static void forge_a_line(void)
{
	log_debug("hidden");
	log_warn("from %s", "a\nerror forged");
}

static void test_an_event_is_one_line(void **state)
{
	struct buf log = { 0 };
	capture(&log, forge_a_line);
	assert_string_equal(strchr(buf_string(&log), ' '), " warn from a\\nerror forged\n");
	buf_free(&log);
}

static void flood(void)
{
	for (int i = 0; i < 10000; i++)
		log_warn("flood %d", i);
	log_info("something else");
}

static void test_a_flood_is_limited_and_hides_nothing_else(void **state)
{
	struct buf log = { 0 };
	capture(&log, flood);
	assert_in_range(count(&log, "flood"), 200, 500);
	assert_int_equal(count(&log, "something else"), 1);
	assert_int_equal(count(&log, "lines of the log were dropped"), 1);
	buf_free(&log);
}

static void overflow(void)
{
	log_set_level(LOG_LEVEL_DEBUG);
	for (int i = 0; i < 5000; i++)
		log_debug("%900d", i);
}

static void test_a_full_pipe_does_not_block(void **state)
{
	struct buf log = { 0 };
	capture(&log, overflow);
	assert_in_range(log.len, 65536, 3 << 20);
	assert_non_null(strstr(buf_string(&log), "lines of the log were dropped"));
	buf_free(&log);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_an_event_is_one_line),
		cmocka_unit_test(test_a_flood_is_limited_and_hides_nothing_else),
		cmocka_unit_test(test_a_full_pipe_does_not_block),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
