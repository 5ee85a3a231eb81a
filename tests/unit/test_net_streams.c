/* Many streams that speak in one turn of the loop. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "gw/net/multisend.h"
#include "gw/net/stream.h"
#include "tests/unit/loop.h"

enum {
	SPEAKERS = 2 * MULTISEND_MAX + 10,
};

static struct speaker {
	struct stream *stream;
	int peer;
	struct buf said, shown, heard;
	bool closed;
} speakers[SPEAKERS];

static void on_output(void *user, struct bytes data)
{
	buf_add(&((struct speaker *)user)->shown, data);
}

static void on_closed(void *user, const char *reason)
{
	((struct speaker *)user)->closed = true;
}

static void on_eof(void *user)
{
}

static int setup(void **state)
{
	static const struct stream_ops ops = { .output = on_output,
					       .eof = on_eof,
					       .closed = on_closed };
	struct stream_limits limits = { 60000, 60000, 60000 };
	for (struct speaker *s = speakers; s < speakers + SPEAKERS; s++) {
		int pair[2];
		assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair), 0);
		*s = (struct speaker){ .peer = pair[1] };
		s->stream = stream_new(base, (struct transport){ .fd = pair[0] }, &ops, limits, s);
	}
	return 0;
}

static int teardown(void **state)
{
	for (struct speaker *s = speakers; s < speakers + SPEAKERS; s++) {
		stream_free(s->stream);
		close(s->peer);
		buf_free(&s->said);
		buf_free(&s->shown);
		buf_free(&s->heard);
	}
	return 0;
}

static void say(struct speaker *s, size_t lines)
{
	size_t start = s->said.len;
	for (size_t i = 0; i < lines; i++)
		buf_printf(&s->said, "%td at %zu\n", s - speakers, s->said.len);
	buf_add(stream_output(s->stream), bytes_of(s->said.ptr + start, s->said.len - start));
}

static bool has_heard_all(struct speaker *s)
{
	receive_some(s->peer, &s->heard);
	return s->heard.len >= s->said.len;
}

static void assert_heard(struct speaker *s)
{
	run_until(has_heard_all(s));
	assert_true(bytes_equal(buf_bytes(&s->heard), buf_bytes(&s->said)));
	assert_true(bytes_equal(buf_bytes(&s->shown), buf_bytes(&s->said)));
}

static void test_each_peer_hears_its_own_words_once(void **state)
{
	for (int round = 0; round < 3; round++) {
		for (size_t i = 0; i < SPEAKERS; i++)
			say(&speakers[i], i % 50 == 7 ? 40000 : 1); /* more than a socket holds */
		event_base_loop(base, EVLOOP_NONBLOCK);
	}
	for (size_t i = 0; i < SPEAKERS; i++)
		assert_heard(&speakers[i]);
}

static void test_a_stream_in_trouble_harms_only_itself(void **state)
{
	struct speaker *left = &speakers[1], *frozen = &speakers[2], *closing = &speakers[3],
		       *freed = &speakers[4];
	for (size_t i = 0; i < SPEAKERS; i++)
		say(&speakers[i], 1);
	shutdown(left->peer, SHUT_RD);
	stream_freeze(frozen->stream, 60000);
	stream_close(closing->stream, "done");
	buf_add_string(stream_output(closing->stream), "too late");
	stream_free(freed->stream);
	freed->stream = NULL;

	run_until(left->closed && closing->closed);
	for (struct speaker *s = speakers; s < speakers + SPEAKERS; s++) {
		if (s != left && s != frozen)
			assert_heard(s);
	}
	assert_false(has_heard_all(frozen));
}

/* For the rest of this process. */
static void refuse_system_call(unsigned number)
{
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(rules), rules };
	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
	    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
		skip();
}

static ssize_t multisend_one(struct speaker *s)
{
	struct multisend_write write = { s->peer, .data = bytes_of_string("abc") };
	multisend(&write, 1);
	return write.result;
}

static void test_they_are_written_one_by_one_where_a_sandbox_insists(void **state)
{
	struct speaker *last = &speakers[SPEAKERS - 1];
	stream_pause(last->stream);
	if (multisend_one(last) != 3)
		skip(); /* so the tests above have shown it */
	refuse_system_call(SYS_io_submit);
	assert_int_equal(multisend_one(last), 0);
	test_each_peer_hears_its_own_words_once(state);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_each_peer_hears_its_own_words_once),
		TEST(test_a_stream_in_trouble_harms_only_itself),
		TEST(test_they_are_written_one_by_one_where_a_sandbox_insists),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
