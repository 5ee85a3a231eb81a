/* The user data header (TS 23.040, 9.2.3.24). `udh` is its elements, without the length octet. */
#pragma once

#include "base/bytes.h"

#define UDH_MAX 139 /* what one SMS has room for */

#define UDH_PORT_WAP_PUSH 2948

enum udh_id {
	UDH_CONCAT_8 = 0x00,
	UDH_PORTS_8 = 0x04,
	UDH_PORTS_16 = 0x05,
	UDH_CONCAT_16 = 0x08,
	UDH_SINGLE_SHIFT = 0x24,
	UDH_LOCKING_SHIFT = 0x25,
};

struct udh_element {
	uint8_t id;
	struct bytes value;
};

struct udh_concat {
	uint16_t reference;
	uint8_t total;
	uint8_t index; /* from 1 */
	bool wide;     /* a 16-bit reference */
};

struct udh_ports {
	uint16_t destination;
	uint16_t source;
};

/* Takes the next element. False at the end, and with r->failed at an element that is cut short. */
bool udh_next(struct reader *r, struct udh_element *element);

/*
 * Finds the concatenation element; of several, the last counts. One of the wrong size, with a total
 * of 0, or with an index of 0 or above the total is ignored. Zeroes *concat if there is none.
 */
bool udh_find_concat(struct bytes udh, struct udh_concat *concat);

bool udh_find_ports(struct bytes udh, struct udh_ports *ports);

/* Whether 7-bit text under this header uses a national language table. */
bool udh_has_language_shift(struct bytes udh);

/* Copies every element but those of concatenation, valid or not. */
void udh_write_without_concat(struct writer *w, struct bytes udh);

/* Each writes one element: 5 or 6 octets, and 6 octets. */
void udh_write_concat(struct writer *w, const struct udh_concat *concat);
void udh_write_ports(struct writer *w, const struct udh_ports *ports);
