/* The handsets behind a simulated SMSC: they join the parts of long messages and show the result.
 */
#pragma once

#include "protocols/sms/content.h"

struct phone;

/* Valid during the callback. */
struct phone_message {
	const char *from;
	const char *to;
	struct sms_content content; /* whole, without a concatenation element */
	unsigned parts;
};

typedef void phone_fn(void *user, const struct phone_message *message);

struct phone *phone_new(phone_fn *received, void *user);
void phone_free(struct phone *phone);

/* Takes one SMS. Of too many unfinished messages the oldest is forgotten, as on a handset. */
void phone_take(struct phone *phone, const char *from, const char *to,
		const struct sms_content *content);

/* Appends "FROM -> TO: text" and a newline. What is not plain text is explained below that line. */
void phone_show(struct buf *out, const struct phone_message *message);
