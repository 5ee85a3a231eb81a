/* The pages of one cell broadcast message (TS 23.041, 9.4.1), and the text that they carry. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

enum {
	CBS_CONTENT_SIZE = 82,
	CBS_PAGE_SIZE = 88,
	CBS_PAGES_MAX = 15,
	CBS_LANGUAGE_SIZE = 3,
};

struct cbs_page {
	uint8_t content[CBS_CONTENT_SIZE];
	uint8_t length; /* octets before the padding */
};

struct cbs_content {
	uint8_t dcs;
	uint8_t page_count;
	uint16_t room_left; /* septets, UCS-2 units or octets that would still fit */
	struct cbs_page pages[CBS_PAGES_MAX];
};

enum cbs_alphabet {
	CBS_GSM,
	CBS_8BIT,
	CBS_UCS2
};

/* By the CBS table of TS 23.038, which is not the SMS table. */
enum cbs_alphabet cbs_dcs_alphabet(uint8_t dcs);
extern const char *const cbs_alphabet_names[3];

/* index counts from 0. */
static inline uint8_t cbs_page_parameter(size_t index, size_t count)
{
	return (uint8_t)((index + 1) << 4 | count);
}

/* The ISO 639-1 code in a tag such as "zh-TW"; empty if its language has none. */
int cbs_language_parse(char out[CBS_LANGUAGE_SIZE], const char *tag, struct why *why);

/*
 * Pages UTF-8 text, in GSM 7-bit if every character is in that alphabet, else in UCS-2. language
 * is two lower-case letters, or empty. Line ends become LF. Fails with -EINVAL, or with -EMSGSIZE
 * and how much is over.
 */
int cbs_text_encode(struct cbs_content *out, struct bytes text, const char *language,
		    struct why *why);

/* Appends the UTF-8 that a phone would show. -EINVAL for 8-bit content or one with a UDH. */
int cbs_text_decode(struct buf *out, char language[CBS_LANGUAGE_SIZE],
		    const struct cbs_content *content);
