/*
 * Kannel's sendsms. Clients compare its replies letter for letter, so the bodies are Kannel's, and
 * what it never told them (the ids, the cause of a refusal) goes in headers.
 */
#include "gw/sp/http/sendsms.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/escape.h"
#include "base/log.h"
#include "gw/core/intake.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/caller.h"
#include "gw/sp/http/dlr.h"
#include "gw/sp/http/sendsms_content.h"
#include "gw/sp/http/sendsms_tlv.h"
#include "gw/sp/http/server.h"

enum {
	IDS_SHOWN_MAX = 100,
	DLR_URL_MAX = 3800,
	ACCOUNT_FIELD_MAX = 64
};

static const char try_later[] = "Temporal failure, try again later.";
static const char not_routable[] = "Not routable. Do not try again.";
static const char bad_number[] = "Number(s) has/have been denied by white- and/or black-lists.";

/* A submission and the memory behind it. */
struct order {
	struct submission submission;
	struct buf recipients;
	struct buf content;
	struct buf tlvs;
	struct buf extra;
};

static void reply(struct http_request *request, int status, const char *body)
{
	http_reply(request, status, "text/html", bytes_of_string(body));
}

static void reply_refusal(struct http_request *request, const struct sendsms_refusal *refusal)
{
	struct buf cause = { 0 };
	escape_line(&cause, bytes_of_string(refusal->why.text));
	http_add_header(request, "Ismg-Error", buf_string(&cause));
	buf_free(&cause);
	reply(request, refusal->status, refusal->body);
}

/* NULL if the request has been answered or put off. */
static struct account *log_in(struct gateway *gateway, struct http_request *request,
			      const struct sendsms_form *form)
{
	struct bytes name = form->values[PARAM_USERNAME], secret = form->values[PARAM_PASSWORD];
	const char *basic_name, *basic_secret;
	if (!name.ptr && http_basic(request, &basic_name, &basic_secret)) {
		name = bytes_of_string(basic_name);
		secret = bytes_of_string(basic_secret);
	}
	struct account *account;
	int err = sp_http_login(gateway, request, name, secret, &account);
	if (!err)
		err = sp_http_keep_to_rate(request, account);
	if (!err || err == -EINPROGRESS)
		return err ? NULL : account;

	struct sendsms_refusal refusal;
	if (err == -EAGAIN)
		sendsms_refuse(&refusal, 503, try_later, "the account is over its rate");
	else
		sendsms_refuse(&refusal, 403, "Authorization failed for sendsms",
			       "the username or password is wrong, or the address is not allowed");
	reply_refusal(request, &refusal);
	return NULL;
}

/* Any order serves for finding repeats. */
static int compare_addresses(const void *left, const void *right)
{
	struct bytes a = (*(struct recipient *const *)left)->address;
	struct bytes b = (*(struct recipient *const *)right)->address;
	int order = a.len == b.len ? memcmp(a.ptr, b.ptr, a.len) : (a.len < b.len ? -1 : 1);
	return order ? order : (a.ptr > b.ptr) - (a.ptr < b.ptr);
}

/* Kannel sends once to a number that is listed twice. Returns the new count. */
static size_t drop_repeats(struct recipient *list, size_t count)
{
	struct recipient **sorted = xmalloc(count * sizeof(struct recipient *));
	for (size_t i = 0; i < count; i++)
		sorted[i] = &list[i];
	qsort(sorted, count, sizeof(struct recipient *), compare_addresses);
	for (size_t i = count - 1; i > 0; i--)
		if (bytes_equal(sorted[i]->address, sorted[i - 1]->address))
			sorted[i]->address.len = 0;
	free(sorted);

	size_t kept = 0;
	for (size_t i = 0; i < count; i++)
		if (list[i].address.len)
			list[kept++] = list[i];
	return kept;
}

static bool is_space(uint8_t c)
{
	return c == ' ' || (c >= '\t' && c <= '\r');
}

static bool read_recipients(struct order *order, struct bytes to, struct sendsms_refusal *refusal)
{
	if (!to.ptr)
		return sendsms_refuse(refusal, 400, "Missing receiver number, rejected",
				      "there is no `to`");
	size_t count = 0;
	for (size_t at = 0, end; at < to.len && count <= INTAKE_MESSAGES_MAX; at = end + 1) {
		for (end = at; end < to.len && !is_space(to.ptr[end]);)
			end++;
		struct recipient recipient = { .address = bytes_of(to.ptr + at, end - at) };
		if (end > at) {
			buf_add(&order->recipients, bytes_of(&recipient, sizeof(recipient)));
			count++;
		}
	}
	if (!count)
		return sendsms_refuse(refusal, 400, "Empty receiver number not allowed, rejected",
				      "`to` is empty");
	if (count > INTAKE_MESSAGES_MAX)
		return sendsms_refuse(refusal, 400, bad_number, "there are more than %d recipients",
				      INTAKE_MESSAGES_MAX);
	struct recipient *list = (void *)order->recipients.ptr;
	order->submission.to = list;
	order->submission.to_count = count > 1 ? drop_repeats(list, count) : 1;
	return true;
}

static bool check_dlr_url(const struct account *account, struct bytes url,
			  struct sendsms_refusal *refusal)
{
	const char *misformed = sendsms_misformed(PARAM_DLR_URL);
	if (url.len > DLR_URL_MAX)
		return sendsms_refuse(refusal, 400, misformed, "dlr-url is longer than %d bytes",
				      DLR_URL_MAX);
	struct buf sample = { 0 };
	dlr_url_sample(&sample, url);
	int err = caller_check_url(account->conf, buf_string(&sample), &refusal->why);
	buf_free(&sample);
	return !err || sendsms_refuse(refusal, 400, misformed, NULL);
}

static bool read_reports(struct order *order, const struct account *account,
			 const struct sendsms_form *form, struct sendsms_refusal *refusal)
{
	struct http_extra extra = {
		.dlr_url = form->values[PARAM_DLR_URL],
		.dlr_mask = (unsigned)MAX(form->numbers[PARAM_DLR_MASK], 0),
		.account = form->values[PARAM_ACCOUNT],
	};
	if (extra.account.len > ACCOUNT_FIELD_MAX)
		return sendsms_refuse(refusal, 400, sendsms_misformed(PARAM_ACCOUNT),
				      "account is longer than %d bytes", ACCOUNT_FIELD_MAX);
	if (!extra.dlr_mask)
		return true;
	if (extra.dlr_url.len && !check_dlr_url(account, extra.dlr_url, refusal))
		return false;
	http_extra_encode(&order->extra, &extra);
	order->submission.extra = buf_bytes(&order->extra);
	order->submission.report = dlr_report_wish(extra.dlr_mask);
	order->submission.notices = extra.dlr_url.len ? dlr_notices(extra.dlr_mask) : 0;
	return true;
}

static int64_t in_minutes(int minutes)
{
	return minutes > 0 ? clock_wall_ms() + (int64_t)minutes * 60000 : 0;
}

/* A '+' that was not written as %2B arrives as a space. */
static struct bytes trimmed(struct bytes text)
{
	while (text.len && *text.ptr == ' ')
		text = bytes_of(text.ptr + 1, text.len - 1);
	return text;
}

static bool read_order(struct order *order, const struct account *account,
		       struct sendsms_form *form, struct sendsms_refusal *refusal)
{
	struct submission *submission = &order->submission;
	if (!read_recipients(order, form->values[PARAM_TO], refusal))
		return false;
	submission->from = trimmed(form->values[PARAM_FROM]);
	if (!submission->from.len && !account->conf->default_sender)
		return sendsms_refuse(refusal, 400, "Sender missing and no global set, rejected",
				      "there is no `from`, and the account has no default_sender");
	if (!sendsms_read_numbers(form, refusal) ||
	    !sendsms_content(&submission->content, &order->content, form, refusal) ||
	    !sendsms_tlvs(&order->tlvs, account->core->config, form->values[PARAM_META_DATA],
			  refusal))
		return false;
	submission->protocol = PROTOCOL_HTTP;
	submission->tlvs = buf_bytes(&order->tlvs);
	submission->link = form->values[PARAM_SMSC];
	submission->service_id = form->values[PARAM_BINFO];
	submission->pid = (uint8_t)MAX(form->numbers[PARAM_PID], 0);
	submission->priority = (unsigned)MAX(form->numbers[PARAM_PRIORITY], 0);
	submission->schedule_ms = in_minutes(form->numbers[PARAM_DEFERRED]);
	submission->expires_ms = in_minutes(form->numbers[PARAM_VALIDITY]);
	return read_reports(order, account, form, refusal);
}

static bool refuse_as(struct sendsms_refusal *out, enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_UNAVAILABLE:
	case REFUSAL_BUSY:
	case REFUSAL_MEMORY:
	case REFUSAL_RATE:
	case REFUSAL_BACKLOG:
		return sendsms_refuse(out, 503, try_later, NULL);
	case REFUSAL_SENDER:
		return sendsms_refuse(out, 403, "Sender not allowed, rejected", NULL);
	case REFUSAL_RECIPIENT:
	case REFUSAL_BLOCKED_NUMBER:
		return sendsms_refuse(out, 400, bad_number, NULL);
	case REFUSAL_CONTENT:
		return sendsms_refuse(out, 400, sendsms_misformed(PARAM_CHARSET), NULL);
	case REFUSAL_TOO_LONG:
		return sendsms_refuse(out, 400, "Message too long, rejected", NULL);
	case REFUSAL_SCHEDULE:
		return sendsms_refuse(out, 400, sendsms_misformed(PARAM_DEFERRED), NULL);
	case REFUSAL_VALIDITY:
		return sendsms_refuse(out, 400, sendsms_misformed(PARAM_VALIDITY), NULL);
	case REFUSAL_SERVICE_ID:
		return sendsms_refuse(out, 400, sendsms_misformed(PARAM_BINFO), NULL);
	default:
		return sendsms_refuse(out, 403, not_routable, NULL);
	}
}

/* The tags are the first id, the number of recipients, and whether a link is down. */
static void on_committed(const struct completion *done, int err)
{
	char digits[DECIMAL_SIZE];
	struct http_request *request = done->owner;
	if (err) {
		struct sendsms_refusal refusal;
		enum refusal kind = REFUSAL_UNAVAILABLE;
		why_set(&refusal.why, 0, "%s",
			refusal_of_limit(err, &kind) ?: "the store is not available");
		refuse_as(&refusal, kind);
		reply_refusal(request, &refusal);
		return;
	}
	struct buf ids = { 0 };
	for (uint64_t i = 0; i < MIN(done->tag[1], IDS_SHOWN_MAX); i++) {
		buf_add_string(&ids, i ? ", " : "");
		buf_add_string(&ids, decimal_format(digits, done->tag[0] + i));
	}
	http_add_header(request, "Ismg-Message-Id", buf_string(&ids));
	buf_free(&ids);
	reply(request, 202,
	      done->tag[2] ? "3: Queued for later delivery" : "0: Accepted for delivery");
}

static bool submit(struct http_request *request, struct account *account,
		   const struct submission *submission, struct sendsms_refusal *out)
{
	struct intake *intake = intake_new(account);
	struct completion done = { on_committed, request, { 0, submission->to_count, false } };
	enum refusal refusal = intake_add(intake, submission, &done.tag[0], &out->why);
	if (refusal) {
		intake_free(intake);
		return refuse_as(out, refusal);
	}
	for (size_t i = 0; i < intake_count(intake); i++) {
		const struct trunk *trunk = intake_message(intake, i)->trunk;
		done.tag[2] |= trunk && TAILQ_EMPTY(&trunk->outlet.consumers);
	}
	intake_commit(intake, done);
	return true;
}

void sendsms_handle(struct http_request *request, void *gateway)
{
	/* Link checkers and previews send HEAD, and must not send a message by it. */
	if (request->head) {
		http_add_header(request, "Allow", "GET, POST");
		reply(request, 405, "");
		return;
	}
	struct sendsms_form form;
	struct sendsms_refusal refusal;
	if (!sendsms_read_form(&form, request, &refusal)) {
		reply_refusal(request, &refusal);
		return;
	}
	struct account *account = log_in(gateway, request, &form);
	if (!account)
		return;

	struct order order = { 0 };
	if (!read_order(&order, account, &form, &refusal) ||
	    !submit(request, account, &order.submission, &refusal)) {
		log_warn("account %s: sendsms refused: %s", account->name, refusal.why.text);
		reply_refusal(request, &refusal);
	}
	buf_free(&order.recipients);
	buf_free(&order.content);
	buf_free(&order.tlvs);
	buf_free(&order.extra);
}

void sendsms_unknown(struct http_request *request, void *gateway)
{
	reply(request, 404, "Unknown request.");
}
