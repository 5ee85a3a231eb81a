/*
 * Learns who is reachable from REGISTER, from NOTIFY of the reg event and from OPTIONS, and answers
 * each once the store has it. Subscriptions are in the store too, so any node can take a NOTIFY.
 */
#pragma once

#include "gw/link/sip/server.h"

struct sip_registrar *sip_registrar_new(struct sip_link *sip);

/* Refuses what waits. What the store is working on is answered when that is done. */
void sip_registrar_stop(struct sip_registrar *registrar);
void sip_registrar_free(struct sip_registrar *registrar);

/* Each takes a trusted request, and sees to its answer. */
void sip_registrar_register(struct sip_registrar *registrar, struct sip_server *server);
void sip_registrar_notify(struct sip_registrar *registrar, struct sip_server *server);
void sip_registrar_options(struct sip_registrar *registrar, struct sip_server *server);
