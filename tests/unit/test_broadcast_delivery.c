/*
 * A delivery against a model CBC that fails, loses answers and acts on writes late, while the
 * broadcast is updated and then cancelled. The model remembers no kills, so order is up to us.
 */
#include <stdlib.h>

#include "gw/broadcast/delivery.h"
#include "tests/unit/unit.h"

enum {
	TIMEOUT_SECONDS = 10,
	SERIALS = 64
};

struct world {
	unsigned seed;
	bool calm; /* from now on everything works */
	struct link_conf link;
	struct version version;
	struct goal goal;
	struct delivery delivery;

	bool live[SERIALS];
	char writer[SERIALS][CBS_REQUEST_ID_SIZE / 2];
	struct cbs_order late; /* a write that is still on its way */
	int64_t late_ms;
};

static size_t live_count(const struct world *w)
{
	size_t count = 0;
	for (unsigned serial = 0; serial < SERIALS; serial++)
		count += w->live[serial];
	return count;
}

static enum cbc_verdict perform(struct world *w, const struct cbs_order *order)
{
	if (order->primitive == CBS_KILL) {
		w->live[order->serial % SERIALS] = false;
		return CBC_DONE;
	}
	if (!strcmp(w->writer[order->serial % SERIALS], order->request_id))
		return CBC_DONE;
	if (w->live[order->serial % SERIALS])
		return CBC_IN_USE;
	if (order->replaces && !w->live[order->old_serial % SERIALS])
		return CBC_REFUSED;
	if (order->replaces)
		w->live[order->old_serial % SERIALS] = false;
	w->live[order->serial % SERIALS] = true;
	bytes_to_string(w->writer[order->serial % SERIALS], sizeof(*w->writer),
			bytes_of_string(order->request_id));
	return CBC_DONE;
}

static enum cbc_verdict carry(struct world *w, const struct cbs_order *order)
{
	int luck = w->calm ? 9 : rand_r(&w->seed) % 6;
	if (luck == 0)
		return CBC_NOT_TAKEN;
	if (luck == 1 && order->primitive == CBS_WRITE && !w->late_ms) {
		w->late = *order;
		w->late_ms = w->goal.now_ms + 1 + rand_r(&w->seed) % (TIMEOUT_SECONDS * 1000 - 1);
		return CBC_UNKNOWN;
	}
	enum cbc_verdict verdict = perform(w, order);
	return luck == 2 ? CBC_UNKNOWN : verdict;
}

/* Each step goes through the stored form, as it does in the gateway. */
static void reload(struct delivery *delivery)
{
	struct buf stored = { 0 };
	delivery_encode(&stored, delivery);
	struct reader r = reader_of(buf_bytes(&stored));
	delivery_decode(delivery, &r);
	assert_true(!r.failed && !r.left);
	buf_free(&stored);
}

static void run(struct world *w, int steps)
{
	while (steps--) {
		struct cbc_request request;
		if (w->late_ms && w->late_ms <= w->goal.now_ms) {
			perform(w, &w->late);
			w->late_ms = 0;
		}
		delivery_aim(&w->delivery, &w->goal);
		if (!delivery_next(&w->delivery, &w->goal, &request)) {
			w->goal.now_ms += 1000;
			continue;
		}
		reload(&w->delivery);
		if (request.order.primitive == CBS_WRITE) {
			assert_non_null(w->goal.wanted);
			assert_int_equal(cbs_serial_update(request.order.serial),
					 w->version.number - 1);
		}
		delivery_answer(&w->delivery, &w->goal,
				&(struct cbc_answer){ .verdict = carry(w, &request.order) });
	}
}

static void next_version(struct world *w)
{
	w->version.message_count = 1 + (size_t)rand_r(&w->seed) % 2;
	for (unsigned i = 0; i < w->version.message_count; i++)
		w->version.messages[i] =
			(struct broadcast_message){ .message_id = i ? 4384 : 4371,
						    .serial = cbs_serial(1 + i, w->version.number,
									 NULL) };
	w->version.number++;
}

static struct world *world_new(unsigned seed)
{
	struct world *w = calloc(1, sizeof(*w));
	w->seed = seed;
	w->link = (struct link_conf){ .response_timeout_seconds = TIMEOUT_SECONDS };
	w->version.schedule.repeat_seconds = 60;
	w->goal = (struct goal){ 1, &w->version, &w->link, 1000 };
	for (int versions = 1 + rand_r(&w->seed) % 4; versions; versions--) {
		next_version(w);
		run(w, rand_r(&w->seed) % 8);
	}
	return w;
}

static void test_the_last_version_alone_stays_on_the_air(void **state)
{
	for (unsigned seed = 0; seed < 1000; seed++) {
		struct world *w = world_new(seed);
		w->calm = true;
		run(w, 60);
		assert_string_equal(delivery_state_name(&w->delivery, &w->version), "accepted");
		assert_int_equal(live_count(w), w->version.message_count);
		assert_true(w->live[w->version.messages[0].serial % SERIALS]);
		assert_int_equal(delivery_due_ms(&w->delivery), INT64_MAX);
		free(w);
	}
}

static void test_nothing_outlives_a_cancel(void **state)
{
	for (unsigned seed = 0; seed < 1000; seed++) {
		struct world *w = world_new(seed);
		w->goal.wanted = NULL;
		run(w, 10);
		w->calm = true;
		run(w, 60);
		assert_int_equal(live_count(w), 0);
		assert_true(delivery_is_clear(&w->delivery));
		free(w);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_the_last_version_alone_stays_on_the_air),
		cmocka_unit_test(test_nothing_outlives_a_cancel),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
