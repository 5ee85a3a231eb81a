/* libcurl's multi interface on our loop. */
#include "gw/net/http_client.h"

#include <curl/curl.h>
#include <stdio.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/log.h"
#include "base/version.h"
#include "gw/net/timer.h"

enum {
	DEFAULT_TIMEOUT_MS = 30000,
	DEFAULT_REPLY_BYTES = 1024 * 1024,
	KEPT_CONNECTIONS = 256,
	MAX_RETRY_AFTER_SECONDS = 86400,
};

struct http_client {
	struct event_base *base;
	CURLM *multi;
	struct event *timer;
	LIST_HEAD(, http_call) calls;
};

struct http_call {
	LIST_ENTRY(http_call) link;
	struct http_client *client;
	CURL *easy;
	struct curl_slist *headers;
	struct buf reply;
	size_t max_reply_bytes;
	bool ignore_body;
	bool too_long;
	bool once;
	unsigned tries;
	char error[CURL_ERROR_SIZE];
	http_answer_fn *done;
	void *user;
};

/* For what fails only for want of memory, or in a libcurl that lacks an option that we rely on. */
static void check(bool succeeded, const char *what)
{
	if (succeeded)
		return;
	log_error("libcurl fails at %s", what);
	exit(EXIT_FAILURE);
}

#define SET(easy, option, value) check(!curl_easy_setopt(easy, option, value), #option)

static void read_answer(struct http_answer *answer, struct http_call *call, CURLcode result)
{
	long status = 0, sent_bytes = 0;
	curl_off_t retry_after = 0;
	const char *content_type = NULL;
	curl_easy_getinfo(call->easy, CURLINFO_RESPONSE_CODE, &status);
	curl_easy_getinfo(call->easy, CURLINFO_REQUEST_SIZE, &sent_bytes);
	curl_easy_getinfo(call->easy, CURLINFO_RETRY_AFTER, &retry_after);
	curl_easy_getinfo(call->easy, CURLINFO_CONTENT_TYPE, &content_type);
	if (result)
		call->reply.len = 0;
	if (call->too_long)
		snprintf(call->error, sizeof(call->error), "the answer is longer than %zu bytes",
			 call->max_reply_bytes);
	else if (call->once && call->tries > 1)
		snprintf(call->error, sizeof(call->error), "the connection closed with no answer");
	else if (!*call->error)
		snprintf(call->error, sizeof(call->error), "%s", curl_easy_strerror(result));

	*answer = (struct http_answer){
		.status = result ? 0 : (int)status,
		.error = result ? call->error : "",
		.maybe_sent = !result || sent_bytes > 0,
		.content_type = content_type ? content_type : "",
		.retry_after_seconds = (int)MAX(0, MIN(retry_after, MAX_RETRY_AFTER_SECONDS)),
		.body = bytes_of(buf_string(&call->reply), call->reply.len),
		.call = call,
	};
}

const char *http_answer_header(const struct http_answer *answer, const char *name)
{
	struct curl_header *header;
	if (curl_easy_header(answer->call->easy, name, 0, CURLH_HEADER, -1, &header))
		return NULL;
	return header->value;
}

static void drive(struct http_client *client, int fd, int actions)
{
	int count;
	curl_multi_socket_action(client->multi, fd, actions, &count);
	for (CURLMsg *message; (message = curl_multi_info_read(client->multi, &count));) {
		struct http_call *call;
		struct http_answer answer;
		curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &call);
		read_answer(&answer, call, message->data.result);
		call->done(call->user, &answer);
		http_call_cancel(call);
	}
}

static void on_socket(int fd, short what, void *client)
{
	drive(client, fd,
	      (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(int fd, short what, void *client)
{
	drive(client, CURL_SOCKET_TIMEOUT, 0);
}

static int watch_socket(CURL *easy, curl_socket_t fd, int wanted, void *arg, void *event)
{
	struct http_client *client = arg;
	if (event)
		event_free(event);
	event = NULL;
	if (wanted != CURL_POLL_REMOVE) {
		int what = (wanted & CURL_POLL_IN ? EV_READ : 0) |
			   (wanted & CURL_POLL_OUT ? EV_WRITE : 0);
		event = xevent_new(client->base, fd, (short)(what | EV_PERSIST), on_socket, client);
		event_add(event, NULL);
	}
	curl_multi_assign(client->multi, fd, event);
	return 0;
}

static int set_timer(CURLM *multi, long delay_ms, void *arg)
{
	struct http_client *client = arg;
	if (delay_ms < 0)
		event_del(client->timer);
	else
		timer_start(client->timer, delay_ms);
	return 0;
}

struct http_client *http_client_new(struct event_base *base)
{
	struct http_client *client = xcalloc(1, sizeof(*client));
	client->base = base;
	client->timer = timer_new(base, on_timer, client);
	check(!curl_global_init(CURL_GLOBAL_DEFAULT), "curl_global_init");
	client->multi = curl_multi_init();
	check(client->multi, "curl_multi_init");
	curl_multi_setopt(client->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
	curl_multi_setopt(client->multi, CURLMOPT_SOCKETDATA, client);
	curl_multi_setopt(client->multi, CURLMOPT_TIMERFUNCTION, set_timer);
	curl_multi_setopt(client->multi, CURLMOPT_TIMERDATA, client);
	curl_multi_setopt(client->multi, CURLMOPT_MAXCONNECTS, (long)KEPT_CONNECTIONS);
	return client;
}

void http_client_free(struct http_client *client)
{
	if (!client)
		return;
	for (struct http_call *call = LIST_FIRST(&client->calls), *next; call; call = next) {
		next = LIST_NEXT(call, link);
		http_call_cancel(call);
	}
	curl_multi_cleanup(client->multi);
	curl_global_cleanup();
	event_free(client->timer);
	free(client);
}

static size_t on_data(char *data, size_t size, size_t count, void *arg)
{
	struct http_call *call = arg;
	size_t len = size * count;
	if (call->ignore_body)
		return len;
	call->too_long = call->reply.len + len > call->max_reply_bytes;
	if (call->too_long)
		return 0;
	buf_add(&call->reply, bytes_of(data, len));
	return len;
}

static int before_request(void *arg, char *peer_ip, char *own_ip, int peer_port, int own_port)
{
	struct http_call *call = arg;
	return ++call->tries > 1 && call->once ? CURL_PREREQFUNC_ABORT : CURL_PREREQFUNC_OK;
}

/* libcurl sends a header as it is, so a line break in one would start another. */
static void add_header(struct http_call *call, const char *prefix, const char *text)
{
	struct buf line = { 0 };
	buf_add_string(&line, prefix);
	for (; *text; text++)
		buf_add_u8(&line, *text == '\r' || *text == '\n' ? ' ' : (uint8_t)*text);
	call->headers = curl_slist_append(call->headers, buf_string(&line));
	check(call->headers, "curl_slist_append");
	buf_free(&line);
}

static void set_request(struct http_call *call, const struct http_call_options *options)
{
	CURL *easy = call->easy;
	/* A URL that is too long stays unset, and the call fails. */
	(void)curl_easy_setopt(easy, CURLOPT_URL, options->url);
	SET(easy, CURLOPT_CUSTOMREQUEST, options->method);
	if (options->body.len || options->content_type) {
		SET(easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)options->body.len);
		SET(easy, CURLOPT_COPYPOSTFIELDS,
		    options->body.len ? (const char *)options->body.ptr : "");
		add_header(call, "Content-Type: ",
			   options->content_type ? options->content_type
						 : "application/octet-stream");
		add_header(call, "Expect:", "");
	}
	for (const char *const *header = options->headers; header && *header; header++)
		add_header(call, "", *header);
	if (options->bearer)
		add_header(call, "Authorization: Bearer ", options->bearer);
	SET(easy, CURLOPT_HTTPHEADER, call->headers);
	SET(easy, CURLOPT_USERAGENT, "ismg/" ISMG_VERSION);
	if (options->user) {
		SET(easy, CURLOPT_USERNAME, options->user);
		SET(easy, CURLOPT_PASSWORD, options->password);
	}
}

static void set_transport(CURL *easy, const struct http_call_options *options)
{
	SET(easy, CURLOPT_PROTOCOLS_STR, "http,https");
	SET(easy, CURLOPT_PROXY, "");
	SET(easy, CURLOPT_NOSIGNAL, 1L);
	/* Otherwise ending a call waits for its name lookup, and the loop with it. */
	SET(easy, CURLOPT_QUICK_EXIT, 1L);
	SET(easy, CURLOPT_TIMEOUT_MS,
	    (long)(options->timeout_ms ? options->timeout_ms : DEFAULT_TIMEOUT_MS));
	SET(easy, CURLOPT_CONNECT_ONLY, (long)options->connect_only);
}

static void set_tls(CURL *easy, const struct http_call_options *options)
{
	SET(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
	/* A renewed file counts from the next connection, and not a day later. */
	SET(easy, CURLOPT_CA_CACHE_TIMEOUT, 0L);
	/* The system's folder is read one certificate at a time; its bundle stalls the loop. */
	if (options->ca_file || curl_version_info(CURLVERSION_NOW)->capath)
		SET(easy, CURLOPT_CAINFO, options->ca_file);
	if (options->ca_file)
		SET(easy, CURLOPT_CAPATH, NULL);
	/* Without one, OpenSSL would ask on the terminal. */
	SET(easy, CURLOPT_KEYPASSWD, "");
	SET(easy, CURLOPT_SSLCERT, options->cert_file);
	SET(easy, CURLOPT_SSLKEY, options->key_file);
}

struct http_call *http_call_start(struct http_client *client,
				  const struct http_call_options *options, http_answer_fn *done,
				  void *user)
{
	struct http_call *call = xmalloc(sizeof(*call));
	*call = (struct http_call){
		.client = client,
		.easy = curl_easy_init(),
		.max_reply_bytes =
			options->max_reply_bytes ? options->max_reply_bytes : DEFAULT_REPLY_BYTES,
		.ignore_body = options->ignore_body,
		.once = options->once,
		.done = done,
		.user = user,
	};
	check(call->easy, "curl_easy_init");
	SET(call->easy, CURLOPT_PRIVATE, call);
	SET(call->easy, CURLOPT_PREREQFUNCTION, before_request);
	SET(call->easy, CURLOPT_PREREQDATA, call);
	SET(call->easy, CURLOPT_ERRORBUFFER, call->error);
	SET(call->easy, CURLOPT_WRITEFUNCTION, on_data);
	SET(call->easy, CURLOPT_WRITEDATA, call);
	set_request(call, options);
	set_transport(call->easy, options);
	set_tls(call->easy, options);
	LIST_INSERT_HEAD(&client->calls, call, link);
	check(!curl_multi_add_handle(client->multi, call->easy), "curl_multi_add_handle");
	return call;
}

void http_call_cancel(struct http_call *call)
{
	if (!call)
		return;
	LIST_REMOVE(call, link);
	curl_multi_remove_handle(call->client->multi, call->easy);
	curl_easy_cleanup(call->easy);
	curl_slist_free_all(call->headers);
	buf_free(&call->reply);
	free(call);
}
