/* MSRP frames, URIs and streams, and SDP. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/msrp/media.h"
#include "protocols/msrp/sender.h"
#include "protocols/sdp/sdp.h"
#include "tests/unit/unit.h"

#define S bytes_of_string
#define PATHS "To-Path: msrp://b.example:7/bb;tcp\r\nFrom-Path: msrp://a.example:8/aa;tcp\r\n"
#define ID "0123456789abcdef"

static const char chunk[] = "MSRP t123 SEND\r\n" PATHS "Message-ID: m1\r\nByte-Range: 3-*/40\r\n"
			    "Content-Type: text/plain\r\n\r\n"
			    "a\r\n\r\n-------t1234$\r\nb\r\n-------t123+\r\n";

static ssize_t decode(struct msrp_frame *frame, const char *text)
{
	return msrp_frame_decode(frame, S(text), 100);
}

static void test_a_body_ends_only_at_its_own_end_line(void **state)
{
	struct msrp_frame frame;
	assert_int_equal(decode(&frame, chunk), strlen(chunk));
	assert_int_equal(frame.kind, MSRP_SEND);
	assert_int_equal(frame.flag, MSRP_MORE);
	assert_int_equal(frame.range.start, 3);
	assert_int_equal(frame.range.end, MSRP_UNKNOWN);
	assert_int_equal(frame.range.total, 40);
	assert_bytes_equal(frame.body, S("a\r\n\r\n-------t1234$\r\nb"));
}

static void test_every_truncation_waits_for_more(void **state)
{
	for (size_t len = 0; len < strlen(chunk); len++) {
		struct msrp_frame frame;
		uint8_t *copy = xmemdup(chunk, len);
		assert_int_equal(msrp_frame_decode(&frame, bytes_of(copy, len), 100), 0);
		free(copy);
	}
}

static void test_malformed_frames_are_refused(void **state)
{
	static const char *const frames[] = {
		"GET / HTTP/1.1\r\n",
		"MSRP t<> SEND\r\n",
		"MSRP t123 SEND\r\nTo-Path: msrp://a/b;tcp\r\n-------t123$\r\n",
		"MSRP t123 SEND\r\n" PATHS "Byte-Range: 0-1/2\r\n-------t123$\r\n",
		"MSRP t123 SEND\r\n" PATHS
		"Byte-Range: 1-99999999999999999999/2\r\n-------t123$\r\n",
		"MSRP t123 SEND\r\n" PATHS "no header\r\n-------t123$\r\n",
		"MSRP t123 REPORT\r\n" PATHS "-------t123$\r\n",
	};
	struct msrp_frame frame;
	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		assert_int_equal(decode(&frame, frames[i]), -EBADMSG);
}

static void test_frames_past_the_limits_are_refused(void **state)
{
	struct msrp_frame frame;
	struct buf endless = { 0 };
	assert_int_equal(msrp_frame_decode(&frame, S(chunk), 20), -EMSGSIZE);
	buf_printf(&endless, "MSRP t123 SEND\r\nX: %*s", MSRP_MAX_HEAD_BYTES + 200, "");
	assert_int_equal(decode(&frame, buf_string(&endless)), -EMSGSIZE);
	buf_free(&endless);
}

static void test_a_response_goes_one_hop_and_only_if_wanted(void **state)
{
	struct msrp_frame frame;
	struct buf out = { 0 };
	assert_true(decode(&frame, "MSRP t123 SEND\r\nTo-Path: msrp://a/a;tcp\r\n"
				   "From-Path: msrp://r;tcp msrp://b/b;tcp\r\n"
				   "Failure-Report: partial\r\n-------t123$\r\n") > 0);
	msrp_respond(&out, &frame, 200);
	msrp_respond(&out, &frame, 481);
	assert_string_equal(buf_string(&out),
			    "MSRP t123 481 No Such Session\r\nTo-Path: msrp://r;tcp\r\n"
			    "From-Path: msrp://a/a;tcp\r\n-------t123$\r\n");
	buf_free(&out);
}

static void test_paths(void **state)
{
	struct msrp_path path;
	assert_int_equal(
		msrp_path_decode(&path, S("MSRPS://u@r.example;tcp  msrp://[::1]:9/a/b=;TCP;x=y")),
		0);
	assert_int_equal(path.hops, 2);
	assert_true(path.first.tls);
	assert_int_equal(path.first.port, 2855);
	assert_bytes_equal(path.first.host, S("r.example"));
	assert_bytes_equal(path.last.host, S("::1"));
	assert_bytes_equal(path.last.session, S("a/b="));

	static const char *const bad[] = { "",
					   "msrp://a/b",
					   "msrp://a:65536/b;tcp",
					   "msrp:///b;tcp",
					   "msrp://a/b;ws",
					   "msrp://a/b;tcp\r\nX: y" };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(msrp_path_decode(&path, S(bad[i])), -EBADMSG);
}

static void test_an_answer_is_read_in_any_order_and_with_bare_line_ends(void **state)
{
	struct msrp_media media;
	const char *sdp = "v=0\no=- 1 1 IN IP4 a\ns=\nt=0 0\na=setup:ACTIVE\nm=audio 4 RTP/AVP 0\n"
			  "a=sendonly\nm=message 9 TCP/MSRP *\na=accept-types:text/* image/png\n"
			  "c=IN IP4 a\nb=64\na=max-size:100\na=recvonly\na=path:msrp://a:9/s;tcp";
	assert_int_equal(msrp_media_decode(&media, S(sdp), NULL), 0);
	assert_int_equal(media.setup, MSRP_SETUP_ACTIVE);
	assert_int_equal(media.direction, MSRP_RECVONLY);
	assert_int_equal(media.max_size, 100);
	assert_true(msrp_media_accepts(&media, S("Text/Plain; charset=utf-8")));
	assert_true(msrp_media_accepts(&media, S("image/png")));
	assert_false(msrp_media_accepts(&media, S("image/pngx")));
	assert_false(msrp_media_accepts(&media, S("textual/plain")));
	assert_int_equal(msrp_media_decode(&media, S("v=0\nm=message 0 TCP/MSRP *\n"), NULL),
			 -ECONNREFUSED);
}

static void test_sdp_past_its_limits_or_with_control_characters_is_refused(void **state)
{
	struct sdp sdp;
	struct buf text = { 0 };
	assert_int_equal(sdp_decode(&sdp, S("v=0\r\nc=a\rX: y\r\n"), NULL), -EBADMSG);
	buf_add_string(&text, "v=0\n");
	for (int i = 0; i <= SDP_MAX_MEDIA; i++) {
		assert_int_equal(sdp_decode(&sdp, buf_bytes(&text), NULL), 0);
		buf_add_string(&text, "m=a 1 b c\n");
	}
	assert_int_equal(sdp_decode(&sdp, buf_bytes(&text), NULL), -EBADMSG);
	text.len = 0;
	buf_printf(&text, "v=0\ns=%*s.", SDP_MAX_BYTES, "");
	assert_int_equal(sdp_decode(&sdp, buf_bytes(&text), NULL), -EBADMSG);
	buf_free(&text);
}

static struct msrp_sender start_sending(struct buf *out, size_t len)
{
	static const uint8_t body[100];
	struct msrp_sender sender = {
		.id = ID,
		.to_path = S("msrp://b/b;tcp"),
		.from_path = S("msrp://a/a;tcp"),
		.content_type = S("a/b"),
		.body = bytes_of(body, len),
		.chunk_bytes = 1,
	};
	msrp_sender_fill(&sender, out);
	return sender;
}

static int respond(struct msrp_sender *sender, const char *transaction, int status)
{
	struct msrp_frame frame = { MSRP_RESPONSE, S(transaction), .status = status };
	return msrp_sender_take(sender, &frame);
}

static bool report(struct msrp_sender *sender, const char *id, int64_t start, int64_t end)
{
	struct msrp_frame frame = { MSRP_REPORT, .status = 200, .message_id = S(id),
				    .range = { start, end, MSRP_UNKNOWN } };
	assert_int_equal(msrp_sender_take(sender, &frame), 0);
	return msrp_sender_reported(sender);
}

static void test_the_window_moves_only_when_its_first_chunk_is_answered(void **state)
{
	struct buf out = { 0 };
	struct msrp_sender sender = start_sending(&out, 100);
	assert_int_equal(sender.sent, 64);
	assert_int_equal(respond(&sender, ID "1", 200) + respond(&sender, ID "1", 200), 0);
	assert_int_equal(respond(&sender, ID "64", 413) + respond(&sender, "other0", 413), 0);
	msrp_sender_fill(&sender, &out);
	assert_int_equal(sender.sent, 64);
	assert_int_equal(respond(&sender, ID "0", 200), 0);
	msrp_sender_fill(&sender, &out);
	assert_int_equal(sender.sent, 66);
	assert_int_equal(respond(&sender, ID "65", 413), 413);
	assert_false(report(&sender, ID, 1, 100)); /* of what has not been sent */
	buf_free(&out);
}

static void test_reports_must_cover_the_message_in_any_order(void **state)
{
	struct buf out = { 0 };
	struct msrp_sender sender = start_sending(&out, 9);
	assert_false(report(&sender, "other", 1, 9));
	assert_false(report(&sender, ID, 7, 9));
	assert_false(report(&sender, ID, 4, 6));
	assert_false(report(&sender, ID, 1, 2));
	assert_true(report(&sender, ID, 2, 3));

	sender = start_sending(&out, 0);
	assert_false(msrp_sender_reported(&sender));
	assert_true(report(&sender, ID, 1, 0));
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_body_ends_only_at_its_own_end_line),
		cmocka_unit_test(test_every_truncation_waits_for_more),
		cmocka_unit_test(test_malformed_frames_are_refused),
		cmocka_unit_test(test_frames_past_the_limits_are_refused),
		cmocka_unit_test(test_a_response_goes_one_hop_and_only_if_wanted),
		cmocka_unit_test(test_paths),
		cmocka_unit_test(test_an_answer_is_read_in_any_order_and_with_bare_line_ends),
		cmocka_unit_test(test_sdp_past_its_limits_or_with_control_characters_is_refused),
		cmocka_unit_test(test_the_window_moves_only_when_its_first_chunk_is_answered),
		cmocka_unit_test(test_reports_must_cover_the_message_in_any_order),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
