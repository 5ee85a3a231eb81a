/* TPDUs (TS 23.040, 9.2.2) as a modem in PDU mode has them: led by the SMS centre's address. */
#pragma once

#include "protocols/sms/split.h"

#define TPDU_MAX 176	     /* with the centre's address */
#define TPDU_ADDRESS_SIZE 34 /* 20 digits, or a name of 11 characters in UTF-8 */

enum tpdu_type {
	TPDU_DELIVER,
	TPDU_SUBMIT,
	TPDU_STATUS_REPORT,
};

/* After decoding, content points into the input or into the struct: do not copy it. */
struct tpdu {
	enum tpdu_type type;
	char centre[TPDU_ADDRESS_SIZE];	 /* international; empty for the SIM's */
	char address[TPDU_ADDRESS_SIZE]; /* the sender of a deliver, otherwise the recipient */
	bool international;
	uint8_t reference; /* TP-MR */
	uint8_t pid;
	uint8_t status;	     /* TP-ST */
	bool wants_report;   /* of a submit */
	int64_t validity_ms; /* of a submit, if it is relative; rounded up to what TP-VP can say */
	struct sms_content content; /* SMS_GSM is unpacked */
	uint8_t septets[SMS_MAX_SEPTETS];
};

/*
 * Writes an SMS-SUBMIT of GSM text, UCS-2 or binary. Returns its length without the centre's
 * address, as AT+CMGS wants it; -EINVAL for an address that is not digits or another coding, and
 * -EMSGSIZE for more than one SMS.
 */
int tpdu_encode_submit(struct writer *w, const struct tpdu *submit);

/* -EBADMSG if it is cut short or no TPDU. A broken header makes the user data binary. */
int tpdu_decode(struct tpdu *tpdu, struct bytes data, struct why *why);

enum tpdu_fate {
	TPDU_RECEIVED,
	TPDU_TRYING,
	TPDU_EXPIRED,
	TPDU_DELETED,
	TPDU_FAILED,
};

enum tpdu_fate tpdu_fate_of(uint8_t status);

struct explain;
void tpdu_explain(struct explain *x, struct bytes input);
