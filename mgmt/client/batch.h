/* Sends one message to many recipients and follows each to its report, printing what happens. */
#pragma once

#include "mgmt/client/client.h"

struct batch_options {
	const struct client_protocol *protocol;
	struct client_options client;  /* events and user are the batch's to set */
	struct client_message message; /* with the whole content; `to` is the batch's to set */
	const char *const *recipients;
	size_t recipient_count;
	long rate;	/* submits a second; 0 for no limit */
	int wait_ms;	/* for reports, after the last answer */
	bool take_all;	/* confirm and print inbound messages and others' reports too */
	bool list_mode; /* a progress bar, and one line for each recipient */
};

/* Returns the exit status: done only if all were accepted, and delivered where a report was asked.
 */
int batch_run(const struct batch_options *options);
