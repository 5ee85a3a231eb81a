/*
 * Bytes to the HTTP server over a socket pair, on to the forms of sendsms and the JSON of
 * /v1/messages; and the same bytes to `ismg decode`. The first byte says where they are cut in two.
 *
 * Fuzzed: gw/net/http_reply.c gw/net/stream.c mgmt/cli/decode_http.c gw/push/from_json.c
 * Fuzzed: gw/sp/http/sendsms_form.c gw/sp/http/sendsms_tlv.c gw/sp/http/draft.c
 */
#include <event2/event.h>
#include <sys/param.h>
#include <unistd.h>

#include "gw/net/http_form.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/draft.h"
#include "gw/sp/http/sendsms_form.h"
#include "gw/sp/http/sendsms_tlv.h"
#include "mgmt/cli/decode_http.h"
#include "tests/fuzz/fuzz.h"

static struct config *config;

static void on_sendsms(struct http_request *request, void *user)
{
	struct sendsms_form form;
	struct sendsms_refusal refusal;
	if (sendsms_read_form(&form, request, &refusal) && sendsms_read_numbers(&form, &refusal) &&
	    sendsms_tlvs(fuzz_buf(), config, form.values[PARAM_META_DATA], &refusal))
		http_reply(request, 202, "text/plain", form.values[PARAM_TEXT]);
	else
		http_reply_problem(request, refusal.status, "%s", refusal.why.text);
}

static void on_message(struct http_request *request, void *user)
{
	const char *name, *secret;
	http_basic(request, &name, &secret);
	http_bearer(request);
	http_query(request, "a");
	http_param(request, "id");
	json_t *json = http_json_body(request);
	if (!json)
		return;
	struct draft draft = { 0 };
	struct why why = { "" };
	http_reply_problem(request, draft_read(&draft, json, &why) ? 400 : 202, "%s", why.text);
	draft_free(&draft);
	json_decref(json);
}

static void run(struct bytes input)
{
	static const struct http_route routes[] = {
		{ VERB_GET | VERB_POST, "/s", on_sendsms },
		{ VERB_POST, "/m/{id}", on_message },
	};
	static struct event_base *base;
	if (!base) {
		base = event_base_new();
		require(!config_parse(&config, "ismg.conf",
				      "node { gateway_code = \"001001\" }\n"
				      "tlv \"t\" { tag = 0x1400  type = \"integer\"  length = 2 }",
				      fuzz_buf()));
	}
	size_t cut = fuzz_choice(&input);
	cut = MIN(cut, input.len);
	fuzz_explain(http_explain, input);

	struct http_server *server;
	int pair[2];
	require(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair));
	require(!http_server_new(&server, base,
				 &(struct http_server_options){ .max_body_bytes = 1024 }, NULL));
	http_server_route(server, routes, ARRAY_SIZE(routes), NULL);
	http_server_adopt(server, (struct transport){ .fd = pair[0] });
	const struct bytes pieces[] = { { input.ptr, cut }, { input.ptr + cut, input.len - cut } };
	for (size_t i = 0; i < ARRAY_SIZE(pieces); i++) {
		send(pair[1], pieces[i].ptr, pieces[i].len, MSG_NOSIGNAL);
		event_base_loop(base, EVLOOP_NONBLOCK);
	}
	char answer[9];
	ssize_t len = read(pair[1], answer, sizeof(answer));
	require(len <= 0 || (len == sizeof(answer) && !memcmp(answer, "HTTP/1.1 ", 9)));
	http_server_free(server);
	close(pair[1]);
}

static void seed_post(const char *path, const char *type, const char *body)
{
	struct buf *out = fuzz_buf();
	buf_printf(out, "POST %s HTTP/1.1\r\nAuthorization: Basic YTpi\r\nContent-Type: %s\r\n",
		   path, type);
	buf_printf(out, "Content-Length: %zu\r\n\r\n%s", strlen(body), body);
	fuzz_seed_as(20, buf_bytes(out));
}

static void seed(void)
{
	struct buf *form = fuzz_buf(), *get = fuzz_buf();
	buf_add_string(form, "username=a&password=b&to=1+2&coding=2&charset=GBK&text=");
	percent_encode(form, TEXT("a\0 水"));
	buf_add_string(form, "&meta-data=");
	percent_encode(form, TEXT("?smpp?t=7&u=b"));
	buf_printf(get, "GET /s?%s HTTP/1.1\r\n\r\nHEAD http://a/s HTTP/1.0\r\n\r\n",
		   buf_string(form));
	fuzz_seed_as(0, buf_bytes(get));
	seed_post("/s", "application/x-www-form-urlencoded", buf_string(form));
	seed_post("/s", "text/plain; charset=utf-8\r\nX-Kannel-To: 1\r\nX-Kannel-UDH: %01%02",
		  "hi");
	seed_post("/s", "text/xml",
		  "<message><submit><da><number>1</number></da><ud>hi</ud><dcs><coding>0</coding>"
		  "</dcs><from><username>a</username></from></submit></message>");
	seed_post("/m/a%20b?a=%00", "application/json",
		  "{\"to\":[\"1\"],\"from\":\"2\",\"text\":\"a\",\"reference\":\"b\",\"priority\":"
		  "1}");
	seed_post("/m/1", "application/json",
		  "{\"to\":\"1\",\"push\":{\"content_type\":\"a/b\",\"content_base64\":\"aGk=\"}}");
	seed_post("/pap", "multipart/related; boundary=b", "--b\r\n\r\n<pap/>\r\n--b--\r\n");
	fuzz_seed_as(9, TEXT("POST /s HTTP/1.1\r\nExpect: 100-continue\r\n"
			     "Transfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nA: b\r\n\r\n"));
	fuzz_seed_as(0, TEXT("HTTP/1.1 202 Accepted\r\nContent-Length: 2\r\n\r\n{}"));
}

FUZZ_TARGET(http, run, seed)
