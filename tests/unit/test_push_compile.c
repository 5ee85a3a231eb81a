/* Push content down to its WSP and WBXML octets, and back up through the explainer. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/push/compile.h"
#include "protocols/wsp/explain.h"
#include "protocols/wsp/header.h"
#include "protocols/wsp/value.h"
#include "tests/unit/unit.h"

#define BROWSER "X-Wap-Application-Id: x-wap-application:wml.ua\r\n"
#define SI_XML                                                                                     \
	"<si><indication href='http://www.example.com/a' si-id='7' action='signal-high' "          \
	"created='2026-03-10T08:05:00Z' si-expires='2030-01-20T00:00:00Z'>Hi</indication></si>"
#define SI_WBXML                                                                                   \
	"02056A0045C6 0D036578616D706C650085036100 1103370008 0AC306202603100805 10C30420300120"   \
	"01034869000101"
#define PROVISIONING "application/vnd.wap.connectivity-wbxml"
#define S bytes_of_string

static void assert_pdu(struct push_content *content, int err, struct bytes expected)
{
	struct buf pdu = { 0 };
	assert_int_equal(err, 0);
	push_content_pdu(&pdu, content, 1);
	assert_bytes_equal(buf_bytes(&pdu), expected);
	buf_free(&pdu);
	push_content_free(content);
}

static void assert_compiles(const char *type, const char *headers, struct bytes source,
			    const char *expected)
{
	struct push_content content = { 0 };
	assert_pdu(&content, push_compile(&content, S(type), S(headers), source, NULL),
		   hex(expected));
}

static void assert_refused(const char *type, const char *headers, struct bytes source,
			   const char *cause)
{
	struct push_content content = { 0 };
	struct why why;
	assert_int_equal(push_compile(&content, S(type), S(headers), source, &why), -EBADMSG);
	if (!strstr(why.text, cause))
		fail_msg("\"%s\" lacks \"%s\"", why.text, cause);
	push_content_free(&content);
}

static void test_si_sl_and_co(void **state)
{
	assert_compiles("Text/VND.wap.si; charset=utf-8", "", S(SI_XML), "010601AE" SI_WBXML);
	assert_compiles("text/vnd.wap.sl", BROWSER,
			S("<sl href='https://example.org/x' action='execute-high'> </sl>"),
			"010603B0AF82 02066A00850B036578616D706C650088037800 0601");
	assert_compiles(
		"text/vnd.wap.co", BROWSER,
		S("<co><invalidate-object uri='http://example.net/a'/>"
		  "<invalidate-service uri='/b/'/></co>"),
		"010603B2AF82 02076A0045 8606036578616D706C65008703610001 8705032F622F000101");
}

static void test_emn_takes_the_general_form_and_its_application(void **state)
{
	assert_compiles("text/vnd.wap.emn+xml", "", S("<emn mailbox='mailat:a@b.com'/>"),
			"010606 0302030A AF89 020D6A00 85 07 0361406200 85 01");
}

static void test_dates_lose_only_trailing_zero_octets(void **state)
{
	assert_compiles("text/vnd.wap.si", "",
			S("<si><indication created='2000-10-10T00:00:10Z' "
			  "si-expires='2030-01-20T18:00:00+08:00'/></si>"),
			"010601AE 02056A004586 0AC30720001010000010 10C3052030012010 0101");
	assert_refused("text/vnd.wap.si", "",
		       S("<si><indication created='2026-02-30T00:00:00Z'/></si>"), "is not a time");
}

static void test_provisioning_switches_attribute_pages(void **state)
{
	assert_compiles("text/vnd.wap.connectivity-xml", "",
			S("<wap-provisioningdoc version='1.0'><characteristic type='APPLICATION'>"
			  "<parm name='NAME' value='IPV4 x'/><parm name='BEARER' value='GSM-GPRS'/>"
			  "<parm name='NAMES'/></characteristic></wap-provisioningdoc>"),
			"010601B6 020B6A00 C54601 C600015501 870706034950563420780001"
			"8700001006AB01 8705034E414D45530001 0101");
}

static void assert_mac(const char *parameters, uint8_t sec, const char *mac)
{
	struct buf type = { 0 }, expected = { 0 };
	struct push_content content = { 0 };
	buf_printf(&type, PROVISIONING "; %s", parameters);
	buf_add(&expected, hex("01062F1F2DB691"));
	buf_printf(&expected, "%c\x92%s", sec, mac);
	buf_add(&expected, hex("00 030B6A004501"));
	int err = push_compile(&content, buf_bytes(&type), S(""), hex("030B6A004501"), NULL);
	assert_pdu(&content, err, buf_bytes(&expected));
	buf_free(&type);
	buf_free(&expected);
}

static void test_sec_and_mac(void **state)
{
	assert_mac("SEC=USERPIN; PIN=1234", 0x81, "6CD48BFD7FFC33183154734DF4434DA694E25E6A");
	assert_mac("sec=1; mac=\"6cd48bfd7ffc33183154734df4434da694e25e6a\"", 0x81,
		   "6CD48BFD7FFC33183154734DF4434DA694E25E6A");
	/* From `openssl dgst`, with the keys 49 06 00 21 43 65 87 09 and 41 … F9 "1234". */
	assert_mac("SEC=NETWPIN; IMSI=460001234567890", 0x80,
		   "280A2269880FEE3563AF269C59B1DE7BD3EBE850");
	assert_mac("SEC=USERNETWPIN; IMSI=46000123456789; PIN=1234", 0x82,
		   "2496374AB4E5274C74FCC0751EAEE1772FA87603");
	assert_refused(PROVISIONING "; SEC=NETWPIN; PIN=1", "", hex("03"),
		       "needs the parameter IMSI");
	assert_refused(PROVISIONING "; PIN=1234", "", hex("03"), "SEC must be");
	assert_refused(PROVISIONING "; SEC=1; MAC=12", "", hex("03"), "40 hex digits");
	assert_refused("text/vnd.wap.connectivity-xml; SEC=1; MAC=12", "",
		       S("<wap-provisioningdoc><characteristic type='x'/></wap-provisioningdoc>"),
		       "a MAC covers compiled bytes");
}

static void test_a_pin_or_imsi_never_goes_on_the_air(void **state)
{
	/* The MAC is 6CD48BFD7FFC33183154734DF4434DA694E25E6A. */
	assert_compiles("application/vnd.syncml.dm+wbxml; SEC=USERPIN; PIN=1234", "",
			hex("030B6A004501"),
			"0106311F2DC2918192 3643443438424644374646433333313833313534"
			"3733344446343433344441363934453235453641 00 AF87 030B6A004501");
	assert_refused("text/vnd.wap.connectivity+xml; SEC=USERPIN; PIN=1234", "", S("<a/>"),
		       "PIN and IMSI sign only");
	assert_refused("application/xml; imsi=460001234567890", "", S("<a/>"),
		       "PIN and IMSI sign only");
}

static void test_ready_content_passes_through(void **state)
{
	assert_compiles("application/vnd.wap.mms-message", "Content-Length: 4\r\n", hex("8C820D0A"),
			"010603BEAF84 8C820D0A");
	assert_compiles("application/vnd.wap.sia", "", hex("0002AF8208C40023F1C0000201"),
			"010603B4AF81 0002AF8208C40023F1C0000201");
	assert_compiles("text/plain; charset=UTF-8", "", S("x"), "010604 038381EA 78");
	assert_compiles("a/b", "X-Wap-Application-Id: 200", S("x"), "010607 612F6200 AF01C8 78");
	assert_refused("application/vnd.wap.sic", "", S(SI_XML),
		       "XML has the type text/vnd.wap.si");
}

static void test_headers(void **state)
{
	assert_compiles(
		"text/plain",
		"x-wap-initiator-uri: a\r\n b\r\nPush-Flag: 3\r\nMIME-Version: 1.0\r\n"
		"Date: Thu, 01 Jan 1970 00:00:05 GMT\r\nX-A: é\r\nX-Wap-Application-Id: u:v\r\n",
		S("x"), "010618 83 AF753A7600 B161206200 B483 920105 582D41007FC3A900 78");
	assert_refused("text/plain", "Expires: soon", S("x"), "Expires must be a date");
	assert_refused("text/plain", "X-A: \x01", S("x"), "control character");
	assert_refused("si", "", S("x"), "not a content type");
	assert_refused("text/plain", "", S(""), "empty");
}

static void test_multipart_content_becomes_binary(void **state)
{
	assert_compiles("multipart/mixed; boundary=c", "",
			S("--c\r\n\r\nx\r\n--c\r\nContent-Type: text/vnd.wap.sl\r\n\r\n<sl "
			  "href='a'/>\r\n--c--"),
			"010601A3 02 01018378 010AB0 02066A00850803610001");
}

static void assert_text(const char *text, const char *document)
{
	struct push_content content = { 0 }, expected = { 0 };
	struct buf pdu = { 0 };
	assert_int_equal(push_compile_document(&expected, S(document), NULL), 0);
	push_content_pdu(&pdu, &expected, 1);
	assert_pdu(&content, push_compile_text(&content, S(text), NULL), buf_bytes(&pdu));
	push_content_free(&expected);
	buf_free(&pdu);
}

static void test_a_text_that_ends_in_a_url(void **state)
{
	assert_text(
		"点击：http://a.cn/?u=http://b&c\r\n",
		"<si><indication href='http://a.cn/?u=http://b&amp;c'>点击：</indication></si>");
	assert_text(
		"<News> not http://a but HTTPS://b",
		"<si><indication href='https://b'>&lt;News> not http://a but</indication></si>");
	assert_text("http://a", "<si><indication href='http://a'/></si>");
	assert_text("\xEF\xBB\xBF<?xml version='1.0' encoding='GBK'?><sl href='http://中'/>",
		    "<sl href='http://中'/>");
	const char *const bad[] = { "",
				    "hello",
				    "http://a then",
				    "see http://",
				    "<wml/>",
				    "<si><indication href=\"http://a\">cut",
				    "\x01 http://a" };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		struct push_content content = { 0 };
		assert_int_equal(push_compile_text(&content, S(bad[i]), NULL), -EBADMSG);
		push_content_free(&content);
	}
}

static void test_uintvar(void **state)
{
	struct buf out = { 0 };
	const uint32_t values[] = { 0, 127, 128, 16384, UINT32_MAX };
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		wsp_add_uintvar(&out, values[i]);
	assert_bytes_equal(buf_bytes(&out), hex("00 7F 8100 818000 8FFFFFFF7F"));
	buf_add(&out, hex("9080808000"));
	struct reader r = reader_of(buf_bytes(&out));
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		assert_int_equal(wsp_read_uintvar(&r), values[i]);
	assert_false(r.failed);
	wsp_read_uintvar(&r);
	assert_true(r.failed);
	buf_free(&out);
}

/* Works on a copy of the exact size, so that the sanitizer sees a read past its end. */
static bool explains(struct bytes pdu, struct buf *out)
{
	uint8_t *copy = xmalloc(MAX(pdu.len, 1));
	memcpy(copy, pdu.ptr, pdu.len);
	struct explain x = { .out = out };
	struct wsp_push push;
	out->len = 0;
	wsp_explain(&x, bytes_of(copy, pdu.len));
	wsp_push_read(&push, bytes_of(copy, pdu.len));
	assert_int_equal(x.depth, 0);
	free(copy);
	return !x.failed;
}

static void test_explanation(void **state)
{
	static const char *const lines[] = {
		"application/vnd.wap.sic",
		"UTF-8",
		"the body has 48 octets, not 74",
		"<indication>",
		"\"http://www.example.com/a\"",
		"\"2030-01-20T00:00:00Z\"",
		"\"signal-high\"",
		"\"Hi\"",
	};
	struct buf out = { 0 };
	assert_true(explains(hex("290606 03AE81EA 8DCA" SI_WBXML), &out));
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		if (!strstr(buf_string(&out), lines[i]))
			fail_msg("no %s in\n%s", lines[i], buf_string(&out));
	buf_free(&out);
}

static void test_damaged_pdus_are_explained_safely(void **state)
{
	struct bytes pdu = hex("010606 03AE81EA AF82" SI_WBXML);
	const size_t size = MAX(pdu.len, 1);
	struct buf out = { 0 };
	for (size_t len = 0; len < pdu.len; len++)
		assert_false(explains(bytes_of(pdu.ptr, len), &out));
	unsigned seed = 1, accepted = 0;
	for (int round = 0; round < 20000; round++) {
		uint8_t *changed = xmemdup(pdu.ptr, size);
		for (int i = 0; i <= round % 6; i++)
			changed[(size_t)rand_r(&seed) % size] = (uint8_t)rand_r(&seed);
		accepted += explains(bytes_of(changed, size), &out);
		free(changed);
	}
	assert_in_range(accepted, 1, 19999);
	buf_free(&out);
}

static void test_whatever_compiles_can_be_decoded(void **state)
{
	struct buf out = { 0 }, pdu = { 0 };
	unsigned seed = 1, compiled = 0;
	for (int round = 0; round < 10000; round++) {
		char source[] = SI_XML;
		source[(size_t)rand_r(&seed) % strlen(SI_XML)] = (char)rand_r(&seed);
		struct push_content content = { 0 };
		if (!push_compile_document(&content, bytes_of(source, strlen(SI_XML)), NULL)) {
			pdu.len = 0;
			push_content_pdu(&pdu, &content, 1);
			assert_true(explains(buf_bytes(&pdu), &out));
			compiled++;
		}
		push_content_free(&content);
	}
	assert_in_range(compiled, 100, 9000);
	buf_free(&out);
	buf_free(&pdu);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_si_sl_and_co),
		cmocka_unit_test(test_emn_takes_the_general_form_and_its_application),
		cmocka_unit_test(test_dates_lose_only_trailing_zero_octets),
		cmocka_unit_test(test_provisioning_switches_attribute_pages),
		cmocka_unit_test(test_sec_and_mac),
		cmocka_unit_test(test_a_pin_or_imsi_never_goes_on_the_air),
		cmocka_unit_test(test_ready_content_passes_through),
		cmocka_unit_test(test_headers),
		cmocka_unit_test(test_multipart_content_becomes_binary),
		cmocka_unit_test(test_a_text_that_ends_in_a_url),
		cmocka_unit_test(test_uintvar),
		cmocka_unit_test(test_explanation),
		cmocka_unit_test(test_damaged_pdus_are_explained_safely),
		cmocka_unit_test(test_whatever_compiles_can_be_decoded),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
