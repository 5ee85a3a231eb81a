/* MIME framing, PAP requests and addresses, and the stored record of a push. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/push/record.h"
#include "protocols/mime/header.h"
#include "protocols/pap/address.h"
#include "protocols/pap/response.h"
#include "tests/unit/unit.h"

#define S bytes_of_string
#define RELATED "multipart/related; boundary=b; type=\"application/xml\""
#define CONTROL                                                                                    \
	"<pap><push-message push-id='1' deliver-after-timestamp='1970-01-01T00:01:00Z'>"           \
	"<address address-value='A'/><address address-value='B'/><quality-of-service "             \
	"priority='HIGH' bearer='CSD' network='PDC' "                                              \
	"network-required='true'/></push-message></pap>"
#define PUSH                                                                                       \
	"--b\r\nContent-Type: application/xml\r\n\r\n" CONTROL                                     \
	"\r\n--b\r\nContent-Type: text/plain\r\n\r\nHi\r\n--b--"

static void assert_content(const char *body, const char *expected)
{
	struct mime_part parts[1];
	struct buf scratch = { 0 };
	assert_int_equal(mime_split(parts, 1, S(RELATED), S(body), NULL), 1);
	assert_int_equal(mime_decode_body(parts, &scratch, NULL), 0);
	assert_bytes_equal(parts->body, S(expected));
	buf_free(&scratch);
}

static void test_habits_of_framing(void **state)
{
	assert_content("preamble\r\n--b \r\nA: 1\r\n\r\nx\r\n--b--\r\nepilogue", "x");
	assert_content("--b\nA: 1\n\nx\n--b--", "x");
	assert_content("--b\r\nA: 1\r\n  <x a='b:c'/>\r\n--b--", "  <x a='b:c'/>");
	assert_content("--b\r\n\r\nA: 1\r\n--b--", "A: 1");
	assert_content("--b\r\n\r\n--b--", "");
}

static void test_content_keeps_every_octet(void **state)
{
	assert_content("--b\r\n\r\n\r\nx\r\n\r\n--b--", "\r\nx\r\n");
	assert_content("--b\n\nx\r\n--b--", "x\r");
	assert_content("--b\r\n\r\n--bb\r\nx--b\r\n--b--", "--bb\r\nx--b");
}

static void test_transfer_encodings(void **state)
{
	assert_content("--b\ncontent-transfer-encoding: BASE64\n\nSG\r\nk=\n--b--", "Hi");
	assert_content("--b\nContent-Transfer-Encoding: quoted-printable\n\na=3D=\r\nb\n--b--",
		       "a=b");
}

static void test_parameters(void **state)
{
	struct bytes value = S("A/B ;; x=\"1;y=2\";\r\n\tY = 3 ; flag");
	assert_bytes_equal(mime_type(value), S("A/B"));
	assert_bytes_equal(mime_parameter(value, "x"), S("1;y=2"));
	assert_bytes_equal(mime_parameter(value, "y"), S("3"));
	assert_non_null(mime_parameter(value, "flag").ptr);
	assert_null(mime_parameter(value, "z").ptr);
}

static void test_a_push_is_read(void **state)
{
	struct pap_request request;
	struct why why;
	assert_int_equal(pap_request_decode(&request, S(RELATED), S(PUSH), &why), 0);
	assert_int_equal(request.operation, PAP_PUSH);
	assert_int_equal(request.address_count, 2);
	assert_string_equal(request.addresses[1], "B");
	assert_int_equal(request.deliver_after_ms, 60000);
	assert_int_equal(request.qos.priority, PAP_HIGH);
	assert_string_equal(request.qos.required_network, "PDC");
	assert_null(request.qos.required_bearer);
	assert_bytes_equal(request.content.body, S("Hi"));
	pap_request_free(&request);
}

static void test_addresses(void **state)
{
	struct pap_address address;
	assert_int_equal(pap_address_decode(&address, "/wappush=+1-5%2B/x=y/type=plmn/", NULL), 0);
	assert_int_equal(address.type, PAP_PLMN);
	assert_string_equal(address.value, "+1-5+");
	assert_int_equal(pap_address_decode(&address, "WAPPUSH=jo%40a%2Fb/TYPE=USER@h", NULL), 0);
	assert_string_equal(address.value, "jo@a/b");
	const char *const bad[] = { "",
				    "+15550100",
				    "WAPPUSH=1@h",
				    "WAPPUSH=/TYPE=PLMN",
				    "WAPPUSH=1%2/TYPE=PLMN",
				    "WAPPUSH=1%002/TYPE=PLMN",
				    "WAPPUSH=1/TYPE=MAN@h",
				    "1/TYPE=PLMN" };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(pap_address_decode(&address, bad[i], NULL), PAP_ADDRESS_ERROR);
}

/* Whatever the request, the answer to it must be well-formed. */
static int decode_and_answer(struct bytes body)
{
	uint8_t *copy = xmalloc(MAX(body.len, 1));
	memcpy(copy, body.ptr, body.len);
	struct pap_request request;
	struct why why = { "" };
	struct buf answer = { 0 };
	struct xml_doc *doc;
	int code = pap_request_decode(&request, S(RELATED), bytes_of(copy, body.len), &why);
	assert_int_equal(!code, !*why.text);
	pap_write_answer(&answer, &request, code ? code : PAP_ACCEPTED, why.text, 1);
	assert_int_equal(xml_parse(&doc, buf_bytes(&answer), NULL, NULL), 0);
	xml_free(doc);
	buf_free(&answer);
	pap_request_free(&request);
	free(copy);
	return code;
}

static void test_damaged_requests_get_well_formed_answers(void **state)
{
	for (size_t len = 0; len < strlen(PUSH); len++)
		assert_int_equal(decode_and_answer(bytes_of(PUSH, len)), PAP_BAD_REQUEST);
	unsigned seed = 1, accepted = 0;
	for (int round = 0; round < 5000; round++) {
		char body[] = PUSH;
		for (int i = 0; i <= round % 3; i++)
			body[(size_t)rand_r(&seed) % strlen(PUSH)] = (char)rand_r(&seed);
		accepted += !decode_and_answer(bytes_of(body, strlen(PUSH)));
	}
	assert_in_range(accepted, 1, 4999);
}

/* Stored records outlive releases, so this one is spelled out. */
#define RECORD "01 0102 05 0152 02 00 0141 022B31 01 07 00 01 0142 0167 02 08 022B32 09 022B33"

static void test_record(void **state)
{
	struct push_record record = { 0 };
	struct buf again = { 0 };
	assert_int_equal(push_record_decode(&record, hex(RECORD), NULL), 0);
	assert_string_equal(record.copies[0].to, "+1");
	assert_int_equal(record.copies[2].id, 9);
	push_record_encode(&again, &record);
	assert_bytes_equal(buf_bytes(&again), hex(RECORD));

	record.copies[2].chosen = true;
	push_record_keep_chosen(&record);
	assert_int_equal(record.targets[0].count, 0);
	assert_string_equal(record.copies[record.targets[1].first].to, "+3");
	push_record_free(&record);

	for (size_t len = 0; len < again.len; len++) {
		assert_int_equal(push_record_decode(&record, bytes_of(again.ptr, len), NULL),
				 -EBADMSG);
		push_record_free(&record);
	}
	struct why why;
	assert_int_equal(push_record_decode(&record, hex("02"), &why), -EBADMSG);
	assert_non_null(strstr(why.text, "newer release"));
	buf_free(&again);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_habits_of_framing),
		cmocka_unit_test(test_content_keeps_every_octet),
		cmocka_unit_test(test_transfer_encodings),
		cmocka_unit_test(test_parameters),
		cmocka_unit_test(test_a_push_is_read),
		cmocka_unit_test(test_addresses),
		cmocka_unit_test(test_damaged_requests_get_well_formed_answers),
		cmocka_unit_test(test_record),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
