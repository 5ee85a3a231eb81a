/*
 * Compiling a push from "TYPE\nHEADERS\0SOURCE" or from a text, and reading WSP and WBXML.
 *
 * Fuzzed: gw/push/compile.c
 */
#include "gw/push/compile.h"
#include "protocols/wbxml/explain.h"
#include "protocols/wsp/explain.h"
#include "protocols/wsp/header.h"
#include "tests/fuzz/fuzz.h"

enum {
	SOURCE,
	SERVICE_TEXT,
	PDU,
	CHOICES
};

static int compile(struct push_content *content, struct bytes input)
{
	struct bytes type = bytes_cut(&input, '\n'), headers = bytes_cut(&input, '\0');
	return push_compile(content, type, headers, input, NULL);
}

/* What we compile, we can read. */
static void check_compiled(const struct push_content *content, bool is_ours)
{
	struct buf *pdu = fuzz_buf();
	struct wsp_push push;
	push_content_pdu(pdu, content, 1);
	require(!wsp_push_read(&push, buf_bytes(pdu)));
	require(bytes_equal(push.body, buf_bytes(&content->body)));
	require(push.type.code == content->type_code);
	fuzz_explain(wsp_explain, buf_bytes(pdu));
	struct explain x = { .out = fuzz_buf() };
	if (is_ours)
		wbxml_explain(&x, push.body);
	require(!x.failed);
}

static void run(struct bytes input)
{
	unsigned choice = fuzz_choice(&input) % CHOICES;
	struct push_content content = { 0 };
	struct wsp_push push;
	if (choice == PDU) {
		fuzz_explain(wsp_explain, input);
		if (!wsp_push_read(&push, input))
			fuzz_touch(push.body);
	} else if (choice == SOURCE ? !compile(&content, input)
				    : !push_compile_text(&content, input, NULL)) {
		check_compiled(&content, choice == SERVICE_TEXT);
	}
	push_content_free(&content);
}

static void seed_source(const char *head, const char *source)
{
	struct buf *input = fuzz_buf(), *pdu = fuzz_buf();
	struct push_content content = { 0 };
	buf_printf(input, "%s%c%s", head, '\0', source);
	require(!compile(&content, buf_bytes(input)));
	push_content_pdu(pdu, &content, 1);
	push_content_free(&content);
	fuzz_seed_as(SOURCE, buf_bytes(input));
	fuzz_seed_as(SERVICE_TEXT, bytes_of_string(source));
	fuzz_seed_as(PDU, buf_bytes(pdu));
}

static void seed(void)
{
	seed_source(
		"text/vnd.wap.si; charset=utf-8\nX-Wap-Application-Id: x-wap-application:wml.ua",
		"<?xml version='1.0' encoding='GBK'?><!DOCTYPE si PUBLIC 'a' 'b'><si>"
		"<indication href='http://www.example.com/a' si-id='7' action='signal-high' "
		"created='2026-12-21T00:00:10Z'>a &amp; <![CDATA[b]]></indication>"
		"<info><item class='c'>d</item></info></si>");
	seed_source("text/vnd.wap.sl\nDate: Mon, 21 Dec 2026 08:00:00 GMT\r\nPush-Flag: 1\r\n"
		    "Cache-Control: no-cache\r\nContent-Location: /a\r\nX-Other: b",
		    "<sl href='https://example.org/x' action='execute-high'/>");
	seed_source("text/vnd.wap.co\n",
		    "<co><invalidate-object uri='http://example.net/a'/></co>");
	seed_source("text/vnd.wap.emn+xml\n", "<emn mailbox='mailat:a@example.com'/>");
	seed_source(
		"text/vnd.wap.connectivity-xml; SEC=USERNETWPIN; PIN=1234; imsi=460001234567890\n",
		"<wap-provisioningdoc version='1.0'><characteristic type='APPLICATION'>"
		"<parm name='BEARER' value='GSM-GPRS'/></characteristic></wap-provisioningdoc>");
	seed_source("multipart/mixed; boundary=\"b\"\n",
		    "--b\r\nContent-Type: text/plain\r\nContent-Transfer-Encoding: base64\r\n\r\n"
		    "aGk=\r\n--b--\r\n");
	seed_source("application/x-other; a=\"b\"\n", "News: http://example.com/news");
}

FUZZ_TARGET(push, run, seed)
