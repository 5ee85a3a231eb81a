/* Turns submissions into messages, and answers for them once they are durable. */
#include "gw/core/intake.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/vector.h"
#include "gw/core/bearer.h"
#include "gw/core/internal.h"
#include "routing/identity.h"

enum {
	/* Past this much in memory and not yet confirmed, from all accounts, intake is busy. */
	UNCOMMITTED_BYTES_MAX = 48 << 20,
};

struct intake {
	struct account *account;
	VECTOR(struct message *) messages;
	size_t bytes;
	struct unique_work work;
	struct completion done;
};

/* One submission on its way through intake_add(). */
struct job {
	struct intake *intake;
	const struct submission *submission;
	struct message model; /* what its messages share; it borrows its bytes */
	struct buf charge;
	enum refusal sms_refusal; /* of all but broadcasts, with its cause in `why` */
	bool push_parts;	  /* a part of a text that becomes a push once it is whole */
	struct why *why;
};

struct intake *intake_new(struct account *account)
{
	struct intake *intake = xmalloc(sizeof(*intake));
	*intake = (struct intake){ .account = account };
	meters_note_spending(account->meters, &intake->work);
	return intake;
}

static void truncate_to(struct intake *intake, size_t count)
{
	while (intake->messages.count > count) {
		struct message *message = intake->messages.items[--intake->messages.count];
		intake->bytes -= MIN(intake->bytes, message_size(message));
		admission_undo(message);
		message_free(message);
	}
}

void intake_free(struct intake *intake)
{
	if (!intake)
		return;
	truncate_to(intake, 0);
	free(intake->messages.items);
	free(intake);
}

static enum refusal set_sender(struct job *job)
{
	const struct account *account = job->intake->account;
	const char *fallback = account->conf->default_sender;
	struct bytes from = job->submission->from;
	if (!from.len && !fallback)
		return why_set(job->why, REFUSAL_SENDER,
			       "there is no sender, and the account has no default_sender");
	if (!from.len || (fallback && bytes_equal(from, bytes_of_string(fallback))))
		from = bytes_of_string(fallback);
	else if (number_check_sender(from, job->why))
		return REFUSAL_SENDER;
	else if (!config_may_send_from(account->core->config, account->conf, from))
		return why_set(job->why, REFUSAL_SENDER,
			       "the sender %.*s is not under one of the account's service codes",
			       (int)from.len, from.ptr);
	bytes_to_string(job->model.from, sizeof(job->model.from), from);
	return REFUSAL_NONE;
}

static enum refusal set_labels(struct job *job)
{
	const struct submission *s = job->submission;
	struct message *m = &job->model;
	if (!bytes_to_string(m->service_id, sizeof(m->service_id), s->service_id))
		return why_set(job->why, REFUSAL_SERVICE_ID, "a service id has at most %d bytes",
			       MESSAGE_SERVICE_SIZE - 1);
	if (!bytes_to_string(m->fee.type, sizeof(m->fee.type), s->fee_type) ||
	    !bytes_to_string(m->fee.code, sizeof(m->fee.code), s->fee_code) ||
	    !bytes_to_string(m->fee.user, sizeof(m->fee.user), s->fee_user))
		return why_set(job->why, REFUSAL_FEE,
			       "a fee's type, code and user have at most 2, 6 and 32 bytes");
	if (s->tlvs.len > MESSAGE_EXTRA_MAX || s->extra.len > MESSAGE_EXTRA_MAX)
		return why_set(job->why, REFUSAL_TOO_LONG,
			       "its optional parameters have more than %d bytes",
			       MESSAGE_EXTRA_MAX);
	return REFUSAL_NONE;
}

static enum refusal set_content(struct job *job, struct buf *storage)
{
	const struct submission *s = job->submission;
	struct message *m = &job->model;
	if (s->billing_only)
		return REFUSAL_NONE;
	m->content = s->content;
	if (!job->sms_refusal)
		job->sms_refusal = admission_screen_text(m->account, &s->content, job->why);
	if (s->push || !content_is_push_text(m->account, s->service_id, &s->content))
		return REFUSAL_NONE;
	m->kind = CDR_PUSH;
	job->push_parts = udh_find_concat(s->content.udh, &(struct udh_concat){ 0 });
	if (job->push_parts)
		return REFUSAL_NONE;
	return content_compile(m->account->core, &m->content, storage, job->why);
}

static enum refusal make_model(struct job *job, struct buf *storage)
{
	const struct submission *s = job->submission;
	struct account *account = job->intake->account;
	job->model = (struct message){
		.account = account,
		.kind = s->push ? CDR_PUSH : CDR_MT,
		.protocol = s->protocol,
		.state = MESSAGE_QUEUED,
		.report = s->report,
		.notices = s->notices,
		.priority = (uint8_t)MIN(s->priority, (unsigned)account->conf->max_priority),
		.pid = s->pid,
		.hops = s->hops,
		.receipt =
			s->receipt || s->report != REPORT_NEVER || s->notices & NOTICE_INTERMEDIATE,
		.billing_only = s->billing_only,
		.accepted_ms = clock_wall_ms(),
		.tlvs = s->tlvs,
		.extra = s->extra,
		.part_count = 1,
	};
	enum refusal refusal = set_sender(job);
	if (!refusal)
		refusal = set_labels(job);
	if (!refusal)
		refusal = content_set_times(&job->model, s->schedule_ms, s->expires_ms,
					    job->model.accepted_ms, job->why);
	return refusal ? refusal : set_content(job, storage);
}

/* A blocked word may be cut between two parts, so with such words all text is joined. */
static bool needs_whole(const struct job *job, const struct message *message)
{
	const struct blocklist *blocklist = message_core(message)->config->screen.blocklist;
	const struct link_conf *link = message->trunk->conf;
	bool link_is_open = link && link->type == LINK_TYPE_GNS; /* it has yet to name one */
	return message->kind == CDR_BROADCAST || job->push_parts ||
	       (blocklist->words.count && sms_is_text(&message->content)) ||
	       (link_is_open && sms_is_text(&message->content) &&
		message->content.coding != SMS_UCS2) ||
	       sms_needs_whole(&message->content, &message->trunk->profile);
}

static enum refusal judge_content(const struct job *job, struct message *message)
{
	struct core *core = message_core(message);
	bool broadcast = message->kind == CDR_BROADCAST;
	if (message->billing_only)
		return REFUSAL_NONE;
	if (!udh_find_concat(message->content.udh, &(struct udh_concat){ 0 }) ||
	    !needs_whole(job, message))
		return content_measure(message, job->why);

	message->state = MESSAGE_JOINING;
	message->segments = 1;
	if (!broadcast)
		return REFUSAL_NONE;
	return core->hooks.check_broadcast(core->hooks.broadcast_arg, message, false,
					   &(unsigned){ 0 }, job->why);
}

static enum refusal route(struct job *job, struct message *message, enum bearer_wish wish)
{
	if (message->kind == CDR_PUSH && wish != WISH_SMS)
		message->bearer = wish == WISH_SIP ? BEARER_SIP_ONLY : BEARER_SIP;
	if (route_message(message, job->submission->link))
		return REFUSAL_NONE;
	if (message->bearer == BEARER_SIP_ONLY)
		return why_set(job->why, REFUSAL_NO_ROUTE,
			       message->uri.len ? "no sip link leads to %s"
						: "SIP does not reach %s: it is not registered, or "
						  "no sip link serves its route",
			       message->to);
	return why_set(job->why, REFUSAL_NO_ROUTE, "no route leads to %s%s", message->to,
		       job->submission->link.len ? " by the link that was asked for" : "");
}

/* One that stands for a number is routed, screened and billed as that number. */
static enum refusal address_uri(struct job *job, struct message *message, struct bytes uri)
{
	enum bearer_wish wish = job->submission->bearer;
	struct identity user;
	if (message->kind != CDR_PUSH)
		return why_set(job->why, REFUSAL_RECIPIENT, "only a push can go to a SIP URI");
	if (identity_parse(&user, uri, message_core(message)->config->node.country_code, job->why))
		return REFUSAL_RECIPIENT;
	if (!bytes_to_string(message->to, sizeof(message->to), bytes_of_string(user.name)))
		return why_set(job->why, REFUSAL_RECIPIENT,
			       "a SIP URI has at most %d bytes before its parameters",
			       MESSAGE_ADDRESS_SIZE - 1);
	if (!user.is_number && wish == WISH_SMS)
		return why_set(job->why, REFUSAL_NO_ROUTE, "%s has no number for SMS", message->to);
	if (!bytes_to_string(message->spelled, sizeof(message->spelled), uri))
		memcpy(message->spelled, message->to, sizeof(message->spelled));
	message->uri = uri;
	message->international = user.international;
	return route(job, message, user.is_number ? wish : WISH_SIP);
}

/* `number` is NULL for a broadcast, and has no digits for a SIP URI. */
static enum refusal address(struct job *job, struct message *message, struct bytes spelled,
			    const struct number *number)
{
	if (number && !*number->digits)
		return address_uri(job, message, spelled);
	if (!bytes_to_string(message->spelled, sizeof(message->spelled), spelled))
		return why_set(job->why, REFUSAL_RECIPIENT, "a recipient has at most %d bytes",
			       MESSAGE_ADDRESS_SIZE - 1);
	if (!number) {
		memcpy(message->to, message->spelled, sizeof(message->to));
		message->kind = CDR_BROADCAST;
		message->receipt = true;
		message->validity = job->submission->expires_ms ? VALIDITY_OWN : VALIDITY_DEFAULT;
		const char *link = job->submission->file_link;
		message->trunk =
			core_trunk_named(message_core(message), bytes_of_string(link ? link : ""));
		return REFUSAL_NONE;
	}
	memcpy(message->to, number->digits, sizeof(number->digits));
	message->international = number->international;
	return route(job, message, job->submission->bearer);
}

static enum refusal add_message(struct job *job, struct bytes spelled, const struct number *number,
				uint64_t id, uint64_t known_id)
{
	struct intake *intake = job->intake;
	if (number && job->sms_refusal)
		return job->sms_refusal;
	if (intake->messages.count == INTAKE_MESSAGES_MAX)
		return why_set(job->why, REFUSAL_RECIPIENT, "there are more than %d recipients",
			       INTAKE_MESSAGES_MAX);
	if (intake->bytes > INTAKE_BYTES_MAX)
		return why_set(job->why, REFUSAL_TOO_LONG,
			       "the copies for all recipients come to more than %d MiB",
			       INTAKE_BYTES_MAX >> 20);

	struct message *message = xmemdup(&job->model, sizeof(*message));
	message->parts = &message->first_part;
	message->item.id = id;
	message->known_id = known_id;
	job->charge.len = 0;
	enum refusal refusal = address(job, message, spelled, number);
	if (!refusal)
		refusal = judge_content(job, message);
	if (!refusal)
		refusal = admission_count(message, &job->charge, job->why);
	if (refusal) {
		message_free(message);
		return refusal;
	}
	message_keep_bytes(message);
	VECTOR_ADD(&intake->messages, message);
	intake->bytes += message_size(message);
	return REFUSAL_NONE;
}

static enum refusal add_number(struct job *job, struct bytes spelled, bool international,
			       uint64_t id, uint64_t known_id)
{
	const char *country_code = job->intake->account->core->config->node.country_code;
	struct number number = { 0 };
	if (!identity_is_uri(spelled) &&
	    number_parse(&number, spelled, international, country_code, job->why))
		return REFUSAL_RECIPIENT;
	return add_message(job, spelled, &number, id, known_id);
}

static enum refusal add_recipient(struct job *job, const struct recipient *to, uint64_t id)
{
	const struct account *account = job->intake->account;
	const struct alias_conf *alias = config_alias(account->core->config, to->address);
	if (job->submission->broadcast || (alias && !alias->numbers.count))
		return add_message(job, to->address, NULL, id, id);
	if (config_channel(account->core->config, to->address))
		return why_set(job->why, REFUSAL_RECIPIENT,
			       "%.*s is a channel, which takes a push by PAP, or in a JSON request "
			       "for channels alone",
			       (int)to->address.len, to->address.ptr);
	if (!alias)
		return add_number(job, to->address, to->international && !account->conf->ignore_ton,
				  id, id);

	enum refusal refusal = REFUSAL_NONE;
	for (size_t i = 0; !refusal && i < alias->numbers.count; i++)
		refusal = add_number(job, bytes_of_string(alias->numbers.items[i]), false,
				     i ? core_take_ids(account->core, 1) : id, id);
	return refusal;
}

static enum refusal admit(const struct account *account, const struct submission *submission,
			  struct why *why)
{
	if (!account_takes_broadcasts(account, why))
		return REFUSAL_UNAVAILABLE;
	if (!account->conf || !meters_loaded(account->meters))
		return why_set(why, REFUSAL_UNAVAILABLE, "the account %s",
			       account->conf ? "has not been read from the store yet"
					     : "was removed");
	if (!submission->to_count || submission->to_count > INTAKE_MESSAGES_MAX)
		return why_set(why, REFUSAL_RECIPIENT, "there must be 1 to %d recipients",
			       INTAKE_MESSAGES_MAX);
	return REFUSAL_NONE;
}

/* Limits that a broadcast passes. A batch that has been let in is taken whole, on credit. */
static enum refusal admit_sms(const struct intake *intake, struct why *why)
{
	const struct core *core = intake->account->core;
	if (!account_available(intake->account, why))
		return REFUSAL_MEMORY;
	if (core->uncommitted_bytes > UNCOMMITTED_BYTES_MAX)
		return why_set(why, REFUSAL_BUSY, "too many messages are waiting to be stored");
	return intake->messages.count ? REFUSAL_NONE : flow_admit(intake->account, why);
}

static enum refusal add_all(struct intake *intake, const struct submission *submission,
			    uint64_t *first_id, struct why *why)
{
	struct job job = { .intake = intake, .submission = submission, .why = why };
	job.sms_refusal = admit_sms(intake, why);
	struct buf storage = { 0 };
	enum refusal refusal = make_model(&job, &storage);
	if (!refusal)
		*first_id = core_take_ids(intake->account->core, (uint32_t)submission->to_count);
	for (size_t i = 0; !refusal && i < submission->to_count; i++)
		refusal = add_recipient(&job, &submission->to[i], *first_id + i);
	buf_free(&storage);
	buf_free(&job.charge);
	return refusal;
}

enum refusal intake_add(struct intake *intake, const struct submission *submission,
			uint64_t *first_id, struct why *why)
{
	size_t count_before = intake->messages.count;
	enum refusal refusal = admit(intake->account, submission, why);
	if (!refusal)
		refusal = add_all(intake, submission, first_id, why);
	if (refusal) {
		intake->account->core->stats.refused[refusal]++;
		truncate_to(intake, count_before);
		return refusal;
	}
	intake->messages.items[count_before]->leads_submit = true;
	return REFUSAL_NONE;
}

size_t intake_count(const struct intake *intake)
{
	return intake->messages.count;
}

const struct message *intake_message(const struct intake *intake, size_t index)
{
	return intake->messages.items[index];
}

void intake_set_extra(struct intake *intake, size_t index, struct bytes extra)
{
	intake->messages.items[index]->extra = extra;
	message_keep_bytes(intake->messages.items[index]);
}

enum refusal intake_refusal(int err)
{
	enum refusal refusal = err == -ENOSPC ? REFUSAL_MEMORY : REFUSAL_UNAVAILABLE;
	refusal_of_limit(err, &refusal);
	return refusal;
}

/* After a success the messages may be gone already. After a failure they cannot be. */
static void on_committed(const struct completion *done, int err)
{
	struct intake *intake = done->owner;
	struct core *core = intake->account->core;
	if (err) {
		core->stats.refused[intake_refusal(err)] += err != -EEXIST;
		for (size_t i = 0; i < intake->messages.count; i++) {
			bearer_delete_body(intake->messages.items[i]);
			message_revoke(intake->messages.items[i]);
		}
	} else {
		core->stats.accepted[done->tag[0]] += intake->messages.count;
		intake->account->accepted += intake->messages.count;
	}
	if (intake->done.fn)
		complete(&intake->done, err);
	free(intake->messages.items);
	free(intake);
}

static void then_unique(struct intake *intake, const struct unique *unique, struct completion done)
{
	uint64_t *ids = xmalloc(intake->messages.count * sizeof(*ids));
	for (size_t i = 0; i < intake->messages.count; i++)
		ids[i] = intake->messages.items[i]->item.id;
	intake->work.ids = ids;
	intake->work.id_count = intake->messages.count;
	unique_then(intake->account->core->store, intake->account->shard, unique, &intake->work,
		    done, intake->done);
	intake->done.fn = NULL;
	free(ids);
}

/* What counts against no limit, such as an emergency broadcast, does not depend on them. */
void intake_commit_unique(struct intake *intake, const struct unique *unique,
			  struct completion done)
{
	struct account *account = intake->account;
	meters_note_spending(account->meters, &intake->work);
	bool spends = meters_limit_work(account->meters, &intake->work);
	struct completion committed = { .fn = on_committed, .owner = intake };
	for (size_t i = 0; i < intake->messages.count; i++) {
		struct message *message = intake->messages.items[i];
		committed.tag[0] = message->protocol;
		if (spends)
			meters_cover(account->meters, message->item.id);
		bearer_store_body(message);
		message_begin(message);
	}
	intake->done = done;
	intake->work.covered = spends;
	if (unique)
		then_unique(intake, unique, committed);
	else if (spends)
		meters_then(account->meters, committed);
	else
		store_then(account->core->store, account->shard, committed);
}

void intake_commit(struct intake *intake, struct completion done)
{
	intake_commit_unique(intake, NULL, done);
}

enum refusal intake_submit(struct account *account, const struct submission *submission,
			   uint64_t *first_id, struct completion done, struct why *why)
{
	struct intake *intake = intake_new(account);
	enum refusal refusal = intake_add(intake, submission, first_id, why);
	if (refusal)
		intake_free(intake);
	else
		intake_commit(intake, done);
	return refusal;
}
