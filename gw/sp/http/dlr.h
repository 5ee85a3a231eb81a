/* Kannel's delivery reports: the events of dlr-mask and the escapes of dlr-url. */
#pragma once

#include "gw/core/message.h"
#include "gw/sp/http/extra.h"

/* What to ask of the core for a mask. */
enum report_wish dlr_report_wish(unsigned mask);
uint8_t dlr_notices(unsigned mask);

/* Appends the URL for a report or notice. False if the mask does not ask for its event. */
bool dlr_url_for(struct buf *out, const struct message *message, const struct http_extra *extra);

/*
 * Appends a dlr-url with its escapes left as they are, for checking the host early. The host of
 * each real call is checked again.
 */
void dlr_url_sample(struct buf *out, struct bytes url);
