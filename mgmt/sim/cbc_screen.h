/* What the simulated CBC prints. Each function appends whole lines, safe for a terminal. */
#pragma once

#include "protocols/cap/cap.h"
#include "protocols/cbs/order.h"

void screen_write(struct buf *out, const struct cbs_order *order);
void screen_kill(struct buf *out, uint16_t message_id, uint16_t serial);
void screen_alert(struct buf *out, const struct cap_alert *alert);
