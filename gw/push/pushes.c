/* The core's hooks for pushes. */
#include "gw/push/pushes.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/push/call.h"
#include "gw/push/device.h"

struct sms_content pushes_content(struct pushes *pushes, const struct push_content *content,
				  struct buf *storage)
{
	storage->len = 0;
	push_content_pdu(storage, content, ++pushes->next_tid);
	return (struct sms_content){
		.coding = SMS_BINARY,
		.udh = bytes_of(PUSH_UDH.ptr + 1, PUSH_UDH.len - 1),
		.data = buf_bytes(storage),
	};
}

static int compile_push(void *arg, const struct sms_content *text, struct sms_content *push,
			struct buf *storage, struct why *why)
{
	struct push_content content = { 0 };
	struct buf utf8 = { 0 };
	int err = sms_to_utf8(&utf8, text, why);
	if (!err)
		err = push_compile_text(&content, buf_bytes(&utf8), why);
	if (!err)
		*push = pushes_content(arg, &content, storage);
	push_content_free(&content);
	buf_free(&utf8);
	return err;
}

static enum refusal check_push(void *arg, const struct message *message, struct why *why)
{
	const struct config *config = ((struct pushes *)arg)->gateway->config;
	if (message->segments > config->push.max_parts) {
		why_set(why, 0, "the push takes %u SMS parts; the limit is %d", message->segments,
			config->push.max_parts);
		return REFUSAL_TOO_LONG;
	}
	const struct device_conf *device = push_device(config, message->to);
	if (device && !push_device_takes(device, message->content.data, why))
		return REFUSAL_CONTENT;
	return REFUSAL_NONE;
}

struct pushes *pushes_new(struct gateway *gateway)
{
	struct pushes *pushes = xcalloc(1, sizeof(*pushes));
	pushes->gateway = gateway;
	TAILQ_INIT(&pushes->running);
	TAILQ_INIT(&pushes->waiting);
	gateway->core->hooks.compile_push = compile_push;
	gateway->core->hooks.check_push = check_push;
	gateway->core->hooks.push_arg = pushes;
	return pushes;
}

void pushes_free(struct pushes *pushes)
{
	if (!pushes)
		return;
	push_calls_abandon(pushes);
	free(pushes);
}
