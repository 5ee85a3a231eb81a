/*
 * The link's consumer. A push takes its turn behind others to its recipient, has that recipient
 * looked up (pushes.c), is sent (carry.c), and is settled by the answer (verdict.c).
 */
#pragma once

#include "gw/link/sip/sip.h"

struct sip_pushes *sip_pushes_new(struct sip_link *sip);

/* Whether it takes messages. Closing gives back those that have not been sent. */
void sip_pushes_set_open(struct sip_pushes *pushes, bool open);

unsigned sip_pushes_count(const struct sip_pushes *pushes);

/* Gives back those on their way too. */
void sip_pushes_stop(struct sip_pushes *pushes);
void sip_pushes_free(struct sip_pushes *pushes);
