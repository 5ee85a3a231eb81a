/* What a short message carries, apart from any wire format, and how protocols label it. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/* Stored in records: never renumber. */
enum sms_coding {
	SMS_ASCII = 0,
	SMS_GSM = 1, /* the TS 23.038 default alphabet, one septet in each octet */
	SMS_LATIN1 = 2,
	SMS_UCS2 = 3, /* UTF-16BE */
	SMS_GBK = 4,  /* read and written as GB18030, which contains it */
	SMS_UTF8 = 5,
	SMS_BINARY = 6,
};

/* What SMPP's data_coding 0 means to a peer. */
enum sms_alphabet {
	SMS_ALPHABET_GSM,
	SMS_ALPHABET_GSM_PACKED,
	SMS_ALPHABET_ASCII,
	SMS_ALPHABET_LATIN1,
};

/* Values of sms_content.dcs for text. */
#define SMS_DCS_CLASS(class) (0x10 | (class)) /* 0 is a flash message */
/* kind: 0 voice mail, 1 fax, 2 e-mail, 3 other. */
#define SMS_DCS_WAITING(store, active, kind) (0xc0 | (store) << 4 | (active) << 3 | (kind))

/* All bytes are borrowed. */
struct sms_content {
	enum sms_coding coding;
	/*
	 * What the coding does not say. Binary: the exact TS 23.038 scheme, where 0 stands for
	 * 0x04. Text: 0, or the scheme that gives its class or waiting indicator to 7-bit text.
	 */
	uint8_t dcs;
	struct bytes udh; /* the information elements, without the length octet */
	struct bytes data;
};

static inline struct sms_content sms_utf8(struct bytes text)
{
	return (struct sms_content){ .coding = SMS_UTF8, .data = text };
}

static inline bool sms_is_text(const struct sms_content *content)
{
	return content->coding != SMS_BINARY;
}

const char *sms_coding_name(enum sms_coding coding);

/*
 * Sets udh and data from user data as on the wire, which starts with a header if udhi is set.
 * -EBADMSG if the header, or an element of it, runs past its end.
 */
int sms_set_user_data(struct sms_content *content, bool udhi, struct bytes user_data,
		      struct why *why);

/* The reverse: the header, if there is one, led by its length, and then the data. */
size_t sms_user_data_len(const struct sms_content *content);
void sms_write_user_data(struct writer *w, const struct sms_content *content);

/* Sets coding and dcs from a TS 23.038 scheme. Compressed text is binary to us. */
void sms_set_dcs(struct sms_content *content, uint8_t dcs);

/* The scheme on the air. ASCII and Latin-1 count as 7-bit text, GBK and UTF-8 as UCS-2. */
uint8_t sms_dcs(const struct sms_content *content);

/*
 * Sets coding and dcs from the format number of CMPP, SGIP and SMGP: 0 ASCII, 3 SIM data, 4 binary,
 * 8 and 9 UCS-2, 15 GBK, and from 16 a TS 23.038 scheme whose 7-bit text is ASCII. -EINVAL for the
 * other numbers below 16.
 */
int sms_set_format(struct sms_content *content, uint8_t format, struct why *why);

/* The format number of ASCII, UCS-2, GBK or binary content. Other text must be converted first. */
uint8_t sms_format(const struct sms_content *content);

/*
 * Sets coding and dcs from SMPP's data_coding. Character sets that we do not convert (JIS, Cyrillic
 * and so on) become binary with that number, so they pass unaltered.
 */
void sms_set_data_coding(struct sms_content *content, uint8_t data_coding,
			 enum sms_alphabet alphabet);

/*
 * For a peer whose alphabet is gsm_packed, after sms_set_user_data(): unpacks SMS_GSM data into
 * `storage`, which the caller frees, and points the content at it. Leaves other codings alone.
 */
void sms_unpack(struct sms_content *content, struct buf *storage);

/*
 * Appends the content's text in another coding; no character is ever replaced or dropped. Fails,
 * appending nothing, with -EILSEQ if the text is invalid (why names the offset), -ERANGE if `to`
 * lacks a character, and -ENOTSUP for binary or a national language table.
 */
int sms_convert(struct buf *out, enum sms_coding to, const struct sms_content *content,
		struct why *why);

static inline int sms_to_utf8(struct buf *out, const struct sms_content *content, struct why *why)
{
	return sms_convert(out, SMS_UTF8, content, why);
}
