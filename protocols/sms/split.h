/*
 * Turns a content into the parts that a peer takes.
 *
 * UCS-2 stays UCS-2. Other text goes in the peer's alphabet if that has every character, and
 * otherwise as UCS-2. No escape or surrogate pair is cut, and the header's other elements are
 * repeated in each part.
 *
 * A content with a concatenation element is one part of the sender's and stays one part; for a sar
 * peer the element of a text becomes the sar fields. Binary with a header is never altered, except
 * that one too long for an SMS and without that element is split by UDH, whatever the long form.
 */
#pragma once

#include "protocols/sms/content.h"
#include "protocols/sms/udh.h"

#define SMS_MAX_PARTS 255
#define SMS_MAX_OCTETS 140
#define SMS_MAX_SEPTETS 160

enum sms_long_form {
	SMS_LONG_UDH,
	SMS_LONG_SAR,
	SMS_LONG_PAYLOAD,
};

/* A zeroed profile is unpacked GSM, split by UDH with an 8-bit reference. */
struct sms_profile {
	enum sms_alphabet alphabet;
	enum sms_long_form long_form;
	bool wide_reference; /* 16 bits */
	uint8_t max_octets;  /* of a PDU's user data, where below 160 (159 in CMPP); else 0 */
};

/* Borrows the content's bytes and points into itself: do not copy it. */
struct sms_plan {
	unsigned count;		/* PDUs to send */
	unsigned segments;	/* SMS on the air, which is what is billed */
	enum sms_coding coding; /* of every part */

	/* The rest is private. */
	struct sms_profile profile;
	enum sms_long_form form;
	uint8_t dcs;
	struct udh_concat given; /* the sender's element, if it is to become the sar fields */
	struct bytes udh, data;
	uint8_t *heap;
	uint16_t ends[SMS_MAX_PARTS];
	uint8_t udh_storage[UDH_MAX];
	uint8_t data_storage[2 * SMS_MAX_SEPTETS];
};

/* One PDU. It points into itself and the plan: do not copy it. */
struct sms_part {
	/* For sms_write_user_data() and sms_format(). GSM data is packed if the profile says so. */
	struct sms_content content;
	uint8_t data_coding;   /* SMPP's */
	bool payload;	       /* longer than one SMS: goes in message_payload */
	struct udh_concat sar; /* the sar fields, if total is not 0 */
	uint8_t storage[UDH_MAX + SMS_MAX_OCTETS];
};

/*
 * Converts and splits. One SMS allocates nothing, and copies nothing unless its bytes change. Fails
 * as sms_convert() does, and with -EMSGSIZE for more than 255 segments or a sender's part that does
 * not fit one SMS. The plan needs no initialising; after a failure it needs no freeing but allows
 * it.
 */
int sms_plan(struct sms_plan *plan, const struct sms_content *content,
	     const struct sms_profile *profile, struct why *why);

/* index runs from 0 to count - 1. All parts take one reference, cut to the profile's width. */
void sms_plan_part(const struct sms_plan *plan, unsigned index, uint16_t reference,
		   struct sms_part *part);

void sms_plan_free(struct sms_plan *plan);

/*
 * Whether content is one of several parts that must be joined before sms_plan(): GBK or UTF-8,
 * which may be cut inside a character; text that changes alphabet, where another part could force
 * UCS-2 or grow; 7-bit text for a peer whose PDUs are too small for a full part; any text for a
 * payload peer. The answer is the same for all parts of a message. To join, append their data in
 * order under the header from udh_write_without_concat().
 */
bool sms_needs_whole(const struct sms_content *content, const struct sms_profile *profile);
