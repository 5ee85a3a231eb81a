/* Reads and writes text one character at a time, in any coding. */
#pragma once

#include "protocols/sms/content.h"

#define CHARSET_MAX_OCTETS 4 /* of one character, in any coding */

/* Fails r at an invalid or incomplete character. */
uint32_t charset_read(struct reader *r, enum sms_coding coding);

/* False, writing nothing, if the coding lacks the character. */
bool charset_write(struct writer *w, enum sms_coding coding, uint32_t character);

/* As sms_convert(). UCS-2 and the alphabets need at most twice the room of the input. */
int charset_convert(struct writer *w, enum sms_coding to, const struct sms_content *content,
		    struct why *why);
