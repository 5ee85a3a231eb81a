/* The order of PAP requests, and their answers. */
#include "gw/push/call.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "gw/channel/publish.h"

struct push_call *push_call_new(struct pushes *pushes, struct account *account,
				push_answer_fn *answer, void *arg)
{
	struct push_call *call = xcalloc(1, sizeof(*call));
	call->pushes = pushes;
	call->account = account;
	call->received_ms = clock_wall_ms();
	call->answer = answer;
	call->arg = arg;
	TAILQ_INSERT_TAIL(&pushes->waiting, call, entry);
	return call;
}

// NOLINTBEGIN: the analyzer cannot follow uthash's macros
static bool is_taken(struct pushes *pushes, const struct push_lock *lock)
{
	struct push_lock *holder = NULL;
	if (lock->key.len)
		HASH_FIND(hh, pushes->locks, lock->key.ptr, lock->key.len, holder);
	return holder;
}

static void take(struct pushes *pushes, struct push_lock *lock)
{
	if (lock->key.len)
		HASH_ADD_KEYPTR(hh, pushes->locks, lock->key.ptr, lock->key.len, lock);
}

static void release(struct pushes *pushes, struct push_lock *lock)
{
	if (lock->key.len)
		HASH_DEL(pushes->locks, lock);
}
// NOLINTEND

/* A call takes both of its ids or neither, so two that replace each other cannot block. */
static bool can_run(const struct push_call *call)
{
	return !is_taken(call->pushes, &call->locks[0]) && !is_taken(call->pushes, &call->locks[1]);
}

static void run(struct push_call *call)
{
	struct pushes *pushes = call->pushes;
	TAILQ_REMOVE(&pushes->waiting, call, entry);
	TAILQ_INSERT_TAIL(&pushes->running, call, entry);
	call->running = true;
	take(pushes, &call->locks[0]);
	take(pushes, &call->locks[1]);
	call->next(call);
}

/* A call that ends at once frees only ids that it took in this pass, so one pass is enough. */
static void wake_waiting(struct pushes *pushes)
{
	if (pushes->waking)
		return;
	pushes->waking = true;
	for (struct push_call *call = TAILQ_FIRST(&pushes->waiting), *next; call; call = next) {
		next = TAILQ_NEXT(call, entry);
		if (call->next && call->answer && can_run(call))
			run(call);
	}
	pushes->waking = false;
}

static void name_lock(struct push_lock *lock, const struct account *account, const char *push_id)
{
	if (!push_id)
		return;
	buf_add_string(&lock->key, account->name);
	buf_add_u8(&lock->key, ':');
	buf_add_string(&lock->key, push_id);
}

void push_call_start(struct push_call *call, push_step_fn *first)
{
	const struct pap_request *request = &call->request;
	name_lock(&call->locks[0], call->account, request->push_id);
	if (request->replace_push_id && strcmp(request->replace_push_id, request->push_id) != 0)
		name_lock(&call->locks[1], call->account, request->replace_push_id);
	call->next = first;
	if (can_run(call))
		run(call);
	else if (account_store_state(call->account) == STORE_AWAY)
		push_call_end(call, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
}

static void on_record(struct push_read *read, struct bytes record, int err)
{
	struct push_call *call = CONTAINER_OF(read, struct push_call, read);
	struct why why;
	call->found = !err;
	if (err == -EIO)
		push_call_end(call, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
	else if (call->found && push_record_decode(&call->stored, record, &why))
		push_call_end(call, PAP_INTERNAL_ERROR, why.text);
	else
		call->next(call);
}

void push_call_load(struct push_call *call, const char *push_id, push_step_fn *next)
{
	struct push_key key = push_call_key(call, push_id);
	call->next = next;
	call->read.fn = on_record;
	store_push_read(push_call_core(call)->store, &key, &call->read);
}

static void send_answer(struct push_call *call, const char *content_type, struct buf *body)
{
	push_answer_fn *answer = call->answer;
	call->answer = NULL;
	answer(call->arg, content_type, buf_bytes(body));
	buf_free(body);
}

void push_call_answer(struct push_call *call, enum pap_code code, const char *desc)
{
	const struct pap_request *request = &call->request;
	if (!call->answer)
		return;
	if (code < PAP_BAD_REQUEST) {
		call->pushes->stats.served[request->operation]++;
	} else {
		call->pushes->stats.refused[request->operation]++;
		log_warn("account %s: PAP request \"%.80s\" refused with %d: %s",
			 call->account->name, request->push_id ? request->push_id : "", code, desc);
	}
	struct buf body = { 0 };
	pap_write_answer(&body, request, code, desc, call->received_ms);
	send_answer(call, PAP_CONTENT_TYPE, &body);
}

static void call_free(struct push_call *call)
{
	struct pushes *pushes = call->pushes;
	bool was_running = call->running;
	if (was_running) {
		TAILQ_REMOVE(&pushes->running, call, entry);
		release(pushes, &call->locks[0]);
		release(pushes, &call->locks[1]);
	} else {
		TAILQ_REMOVE(&pushes->waiting, call, entry);
	}
	publication_end(call->publication, false);
	pap_request_free(&call->request);
	push_record_free(&call->stored);
	push_record_free(&call->fresh);
	buf_free(&call->pdu);
	buf_free(&call->locks[0].key);
	buf_free(&call->locks[1].key);
	free(call);
	if (was_running)
		wake_waiting(pushes);
}

void push_call_end(struct push_call *call, enum pap_code code, const char *desc)
{
	push_call_answer(call, code, desc);
	call_free(call);
}

void push_call_end_with(struct push_call *call, const char *content_type, struct buf *body)
{
	call->pushes->stats.served[call->request.operation]++;
	send_answer(call, content_type, body);
	call_free(call);
}

static void abandon(struct push_call *call)
{
	for (struct push_call *next; call; call = next) {
		next = TAILQ_NEXT(call, entry);
		push_call_end(call, PAP_SERVICE_UNAVAILABLE, "the gateway is stopping");
	}
}

void push_calls_abandon(struct pushes *pushes)
{
	abandon(TAILQ_FIRST(&pushes->waiting));
	abandon(TAILQ_FIRST(&pushes->running));
}
