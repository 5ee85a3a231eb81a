/* What the files of gw/broadcast share. */
#pragma once

#include "gw/broadcast/broadcast.h"
#include "gw/broadcast/draft.h"
#include "gw/link/cbc/cbc.h"

/* After a broadcast has closed, its kills are tried for this long. */
#define KILL_WINDOW_MS (INT64_C(24) * 3600 * 1000)

#define LIST_ALL "all"
#define LIST_SENDING "sending" /* those with a request under way */
#define ACTOR_GATEWAY "gateway"

struct broadcasts {
	struct gateway *gateway;
	struct store *store;
	struct idempotency *idempotency;
	LIST_HEAD(, cbc) cbcs; /* every one that the process has known */
	uint32_t node;
	bool draining;
	uint64_t entered[BROADCAST_STATES];

	LIST_HEAD(, task) tasks;
	LIST_HEAD(, supersession) supersessions;
	TAILQ_HEAD(, job) jobs; /* the first has the turn */
	unsigned job_count;
	unsigned looks; /* previews and maps under way */

	struct consumer consumer;
	struct message *message; /* on loan */
};

struct actor;

extern const struct item_type broadcast_item_type;

/* broadcast.c */

/* The link of that name, which is made if it is new. */
struct cbc *broadcasts_cbc(struct broadcasts *broadcasts, const char *name);

/* Counts a preview or a map, and gives -EAGAIN for too many, so that they crowd out no warning. */
int broadcasts_look(struct broadcasts *broadcasts, struct why *why);

/* task.c */

/* Work under way, embedded in its owner. Draining waits for it, and freeing discards it. */
struct task {
	struct broadcasts *broadcasts;
	void (*discard)(struct task *task); /* frees the owner, and ends the task */
	void (*then)(struct task *task);
	void (*work)(struct task *task);
	struct event *event;
	struct offload *offload;
	LIST_ENTRY(task) entry;
};

/* The owner of the task, zeroed, which has it as its first member. NULL discards it by free(). */
void *task_new(struct broadcasts *broadcasts, size_t size, void (*discard)(struct task *task));
void task_free(struct task *task);
void task_discard_all(struct broadcasts *broadcasts);

void task_wait(struct task *task, int64_t delay_ms, void (*then)(struct task *task));

/* Runs `work` on a thread of its own, and `then` on the loop. */
void task_offload(struct task *task, void (*work)(struct task *task),
		  void (*then)(struct task *task));

/*
 * With `held`, fn may change the broadcast and must end with broadcast_step(). Otherwise it has
 * retired, or is NULL and err is -ENOENT or -EAGAIN.
 */
typedef void claim_fn(void *arg, struct broadcast *broadcast, bool held, int err);

/* Waits while another node holds it. */
void broadcast_claim(struct broadcasts *broadcasts, uint64_t id, claim_fn *fn, void *arg);

/* Takes a step for each broadcast in a list, whose name must last. */
void broadcasts_step_all(struct broadcasts *broadcasts, const char *list);

/* life.c. These change a broadcast that is held. */

void broadcast_audit(const struct broadcast *broadcast, const char *actor, const char *action,
		     const char *format, ...) PRINTF(4, 5);

/* For a request that was refused. id is 0 if it names no broadcast. */
void audit_refusal(struct broadcasts *broadcasts, const struct actor *actor, uint64_t id,
		   const char *why);

/* Makes a new record held. */
struct broadcast *broadcast_create(struct broadcasts *broadcasts, const char *actor);

/* Takes the version over. It goes into effect, or awaits approval. */
void broadcast_revise(struct broadcast *broadcast, struct version *version);
void broadcast_adopt_pending(struct broadcast *broadcast);

/* Cancels an open one. */
void broadcast_withdraw(struct broadcast *broadcast, const char *actor, const char *detail);

/* Does what is due, and releases the broadcast, which can still be read in this loop turn. */
void broadcast_step(struct broadcast *broadcast);

/* Gives a record that is not stored the state and the links that a step would. */
void broadcast_foresee(struct broadcast *broadcast, int64_t now_ms);

/* The name under which a broadcast claims an identifier; see struct broadcast. */
void claim_name(struct buf *names, uint16_t message_id);

/* send.c */

/* Gives the broadcast a delivery for each CBC that it lacks. */
void broadcast_add_deliveries(struct broadcast *broadcast);

/* Tells each delivery what should be on the air, and starts the requests that are due. */
void broadcast_send(struct broadcast *broadcast, int64_t now_ms);

/* supersede.c */

static inline bool broadcast_owes_cancels(const struct broadcast *broadcast)
{
	return broadcast->current && broadcast->current->supersedes_count;
}

/* Starts those cancels, unless this node is at them already. */
void broadcast_supersede(struct broadcast *broadcast);

/* settle.c */

/* Writes the CDR, or tells the SP's message, once the outcome is known. */
void broadcast_settle(struct broadcast *broadcast, int64_t now_ms);

/* From now on its outcome goes to this message; an earlier one that still waits is cancelled. */
void broadcast_serve_message(struct broadcast *broadcast, uint64_t message_id);

/* actor.c */

/* Who asks. A user or an account is kept to its broadcast_ids; anyone else is not. */
struct actor {
	char name[BROADCAST_ACTOR_SIZE];
	const struct user_conf *user;
	const struct account *account;
};

struct actor actor_of_user(const struct user_conf *user);
struct actor actor_of_account(const struct account *account);

/* -EACCES unless the actor may use the identifier, or every one of the version. */
int actor_check_id(const struct actor *actor, uint16_t id, struct why *why);
int actor_check(const struct actor *actor, const struct version *version, struct why *why);

/* The same for all that a broadcast has on the air or waiting. */
int actor_check_broadcast(const struct actor *actor, const struct broadcast *broadcast,
			  struct why *why);

/* change.c */

/* reply's functions may be NULL. */
void broadcast_cancel_as(struct broadcasts *broadcasts, uint64_t id, const struct actor *actor,
			 const char *detail, struct broadcast_reply reply);

/* -ESTALE if `seen` is neither 0 nor the number of the latest version. */
int broadcast_check_version(const struct broadcast *broadcast, uint32_t seen, struct why *why);

/* These word a refusal and return its error. err is from a read or a claim. */
int broadcast_refuse_closed(const struct broadcast *broadcast, struct why *why);
int broadcast_refuse_absent(int err, struct why *why);

/* admit.c */

/* For an SP's message. Takes the draft over. */
void broadcast_admit(struct broadcasts *broadcasts, struct draft *draft, const struct actor *actor,
		     uint64_t message_id, struct broadcast_reply reply);

/* from_message.c */

/* All of an SP's draft but its content. Fails as drafts do, or with -EACCES. */
int draft_address(struct draft *draft, const struct message *message, const struct config *config,
		  struct why *why);
int draft_add_content(struct draft *draft, const struct sms_content *content, struct why *why);

/* The name that leads from a message to its broadcast. */
void message_name(struct buf *names, const struct account *account, uint64_t id);
/* The id of the message whose broadcast this one updates, or 0. */
uint64_t message_replaces(const struct message *message);

/* sp.c */

/* Has intake judge the messages of SPs that are to be broadcast. */
void broadcasts_hook_intake(struct broadcasts *broadcasts);

/* Start and stop taking them from the core. Stopping returns the one on loan. */
void broadcasts_serve_sps(struct broadcasts *broadcasts);
void broadcasts_leave_sps(struct broadcasts *broadcasts);
