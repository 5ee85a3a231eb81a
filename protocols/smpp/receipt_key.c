/* Brings the id of a response and the id of its receipt to one spelling. */
#include <stdio.h>

#include "base/hex.h"
#include "protocols/smpp/receipt.h"

#define HEX_DIGITS_MAX 48 /* whose decimal form still fits a key */

static bool all_digits(struct bytes id, int base)
{
	for (size_t i = 0; i < id.len; i++) {
		int digit = hex_digit(id.ptr[i]);
		if (digit < 0 || digit >= base)
			return false;
	}
	return true;
}

/* Long multiplication, since ids pass 64 bits. */
static void hex_to_decimal(struct smpp_id_key *key, struct bytes id)
{
	uint8_t digits[SMPP_MESSAGE_ID_MAX] = { 0 }; /* least significant first */
	size_t len = 1;
	for (size_t i = 0; i < id.len; i++) {
		unsigned carry = (unsigned)hex_digit(id.ptr[i]);
		for (size_t k = 0; k < len || carry; k++) {
			carry += digits[k] * 16U;
			digits[k] = (uint8_t)(carry % 10);
			carry /= 10;
			len = MAX(len, k + 1);
		}
	}
	for (key->len = 0; key->len < len; key->len++)
		key->text[key->len] = (char)('0' + digits[len - 1 - key->len]);
}

static void make_key(struct smpp_id_key *key, struct bytes id, bool hexadecimal)
{
	while (id.len > 1 && (*id.ptr == '0' || *id.ptr == ' '))
		id = bytes_of(id.ptr + 1, id.len - 1);
	while (id.len && id.ptr[id.len - 1] == ' ')
		id.len--;

	if (hexadecimal && id.len && id.len <= HEX_DIGITS_MAX && all_digits(id, 16)) {
		hex_to_decimal(key, id);
	} else {
		key->len = MIN(id.len, SMPP_MESSAGE_ID_MAX);
		for (size_t i = 0; i < key->len; i++) {
			uint8_t c = id.ptr[i];
			key->text[i] = (char)(c >= 'A' && c <= 'Z' ? c + 'a' - 'A' : c);
		}
		if (id.len > SMPP_MESSAGE_ID_MAX)
			snprintf(key->text + SMPP_MESSAGE_ID_MAX - 8, 9, "%08x", bytes_hash(id));
	}
	key->text[key->len] = '\0';
}

void smpp_response_key(struct smpp_id_key *key, struct bytes id, enum smpp_id_form form)
{
	make_key(key, id, form == SMPP_ID_HEX_TO_DECIMAL);
}

/*
 * An SMSC that changes the base does so in the text. Its TLV may follow the text or repeat the
 * response, so on such a link the text comes first, and a lone TLV with letters is hexadecimal.
 */
void smpp_receipt_key(struct smpp_id_key *key, const struct smpp_receipt *receipt,
		      enum smpp_id_form form)
{
	if (form == SMPP_ID_SAME) {
		make_key(key, receipt->id, false);
		return;
	}
	struct bytes id = receipt->text_id.len ? receipt->text_id : receipt->id;
	make_key(key, id, form == SMPP_ID_DECIMAL_TO_HEX || !all_digits(id, 10));
}
