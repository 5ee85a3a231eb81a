/* Content indirection. */
#include "gw/handset/content.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/handset/handsets.h"
#include "gw/net/http_reply.h"
#include "gw/store/content.h"

struct handset_publication {
	struct buf type;
	struct buf body;
	handset_published_fn *done; /* NULL once cancelled */
	void *user;
};

struct fetch {
	struct content_read read;
	struct gateway *gateway;
	struct http_request *request;
};

static void on_stored(const struct completion *done, int err)
{
	struct handset_publication *publication = done->owner;
	if (publication->done)
		publication->done(publication->user, buf_string(&publication->type),
				  buf_bytes(&publication->body));
	buf_free(&publication->type);
	buf_free(&publication->body);
	free(publication);
}

static void add_date(struct buf *out, time_t at)
{
	struct tm tm;
	char text[40];
	strftime(text, sizeof(text), "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&at, &tm));
	buf_add_string(out, text);
}

struct handset_publication *handset_content_publish(struct gateway *gateway,
						    struct bytes content_type, struct bytes body,
						    handset_published_fn *done, void *user)
{
	struct buf type = { 0 };
	buf_add_string(&type, "message/external-body;access-type=\"URL\";URL=\"");
	if (!handset_base_url(gateway->config, &type)) {
		buf_free(&type);
		return NULL;
	}
	struct handset_publication *publication = xmalloc(sizeof(*publication));
	int seconds = gateway->config->push.indirection_seconds;
	char name[CONTENT_NAME_SIZE];
	store_content_put(gateway->core->store, name, (struct content){ content_type, body },
			  seconds, (struct completion){ .fn = on_stored, .owner = publication });

	buf_printf(&type, HANDSET_CONTENT_PATH "%s\";size=%zu;expiration=\"", name, body.len);
	add_date(&type, clock_wall_ms() / 1000 + seconds);
	buf_add_u8(&type, '"');
	*publication = (struct handset_publication){ .type = type, .done = done, .user = user };

	/* The body holds the headers of the content. Its id stays while it does (5.6). */
	buf_add_string(&publication->body, "Content-Type: ");
	buf_add(&publication->body, content_type);
	buf_printf(&publication->body,
		   "\r\nContent-ID: <%.*s@ismg>\r\nContent-Disposition: render\r\n\r\n",
		   CONTENT_DIGEST_DIGITS, name);
	return publication;
}

void handset_content_cancel(struct handset_publication *publication)
{
	if (publication)
		publication->done = NULL;
}

static void on_read(struct content_read *read, struct content content, int err)
{
	struct fetch *fetch = CONTAINER_OF(read, struct fetch, read);
	struct http_request *request = fetch->request;
	if (err == -ENOENT) {
		http_reply_problem(request, 404, "there is no such content, or it has expired");
	} else if (err == -EPROTONOSUPPORT) {
		http_reply_problem(request, 503, "a newer gateway stored this content");
	} else if (err) {
		http_add_header(request, "Retry-After", "5");
		http_reply_problem(request, 503, "the gateway's store is not available");
	} else {
		char *type = http_alloc(request, content.type.len + 1);
		bytes_to_string(type, content.type.len + 1, content.type);
		handset_charge(fetch->gateway, request, content.body.len);
		/* It is an SP's content, and must not act in a browser as a page of ours. */
		http_add_header(request, "Content-Security-Policy", "sandbox");
		http_add_header(request, "X-Content-Type-Options", "nosniff");
		http_add_header(request, "Cache-Control", "private");
		http_reply(request, 200, type, content.body);
	}
}

void handset_content_get(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	if (!handset_admit(gateway, request, 0))
		return;
	struct fetch *fetch = http_alloc(request, sizeof(*fetch));
	*fetch = (struct fetch){ .read.fn = on_read, .gateway = gateway, .request = request };
	store_content_read(gateway->core->store, http_param(request, "name"), &fetch->read);
}
