/* The demo's file: a map, pushed to a channel as an SP would. */
#include "mgmt/demo/file_push.h"

#include <errno.h>
#include <stdio.h>

#include "base/escape.h"
#include "gw/net/http_client.h"

enum {
	STREETS = 40
};

struct upload {
	int status; /* -1 until it is answered */
};

static void draw_map(struct buf *out)
{
	buf_add_string(out, "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 400 400'>\n");
	for (int i = 0; i < STREETS * STREETS; i++)
		buf_printf(out, "<rect x='%d' y='%d' width='8' height='8' fill='%s'/>\n",
			   i % STREETS * 10, i / STREETS * 10,
			   i % STREETS + i / STREETS > STREETS ? "lightblue" : "lightgray");
	buf_add_string(out, "<path d='M349 349V99H49' fill='none' stroke='green'/>\n</svg>\n");
}

static void on_answer(void *arg, const struct http_answer *answer)
{
	struct upload *upload = arg;
	struct buf text = { 0 };
	upload->status = answer->status;
	buf_printf(&text, "%d %s", answer->status, (const char *)answer->body.ptr);
	demo_show("SP", answer->status ? buf_string(&text) : answer->error);
	buf_free(&text);
}

static bool is_answered(struct demo *demo, void *upload)
{
	return ((struct upload *)upload)->status >= 0;
}

int demo_push_file(struct demo *demo, struct why *why)
{
	struct buf map = { 0 }, body = { 0 }, url = { 0 };
	draw_map(&map);
	buf_add_string(&body,
		       "{\"to\": [\"" DEMO_CHANNEL "\"], \"push\": {\"name\": \"flood.svg\", "
		       "\"content_type\": \"image/svg+xml\", \"content\": ");
	buf_printf(&url, "http://%s/v1/messages", demo->addresses[PORT_HTTP]);
	printf("   POST %s %s…}}\n", buf_string(&url), buf_string(&body));
	escape_json(&body, buf_bytes(&map));
	buf_add_string(&body, "}}");
	struct http_call_options call = {
		.url = buf_string(&url),
		.content_type = "application/json",
		.body = buf_bytes(&body),
		.user = DEMO_ACCOUNT,
		.password = DEMO_SECRET,
	};
	struct upload upload = { -1 };
	struct http_client *client = http_client_new(demo->base);
	http_call_start(client, &call, on_answer, &upload);
	int err = demo_wait(demo, is_answered, &upload, "the answer", why);
	if (!err && upload.status != 202)
		err = why_set(why, -EIO, "the file was not accepted");
	http_client_free(client);
	buf_free(&map);
	buf_free(&body);
	buf_free(&url);
	return err;
}
