/* The user data header. */
#include "protocols/sms/udh.h"

bool udh_next(struct reader *r, struct udh_element *element)
{
	if (!r->left)
		return false;
	element->id = read_u8(r);
	element->value = read_bytes(r, read_u8(r));
	return !r->failed;
}

static bool is_concat(const struct udh_element *element)
{
	return element->id == UDH_CONCAT_8 || element->id == UDH_CONCAT_16;
}

bool udh_find_concat(struct bytes udh, struct udh_concat *concat)
{
	*concat = (struct udh_concat){ 0 };
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);) {
		if (!is_concat(&element))
			continue;
		struct reader value = reader_of(element.value);
		struct udh_concat found = { .wide = element.id == UDH_CONCAT_16 };
		found.reference = (uint16_t)read_uint(&value, found.wide ? 2 : 1);
		found.total = read_u8(&value);
		found.index = read_u8(&value);
		if (!value.left && found.index && found.index <= found.total)
			*concat = found;
	}
	return concat->total;
}

bool udh_find_ports(struct bytes udh, struct udh_ports *ports)
{
	bool found = false;
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);) {
		size_t width = element.id == UDH_PORTS_16 ? 2 : element.id == UDH_PORTS_8;
		if (!width || element.value.len != 2 * width)
			continue;
		struct reader value = reader_of(element.value);
		ports->destination = (uint16_t)read_uint(&value, width);
		ports->source = (uint16_t)read_uint(&value, width);
		found = true;
	}
	return found;
}

bool udh_has_language_shift(struct bytes udh)
{
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);)
		if (element.id == UDH_SINGLE_SHIFT || element.id == UDH_LOCKING_SHIFT)
			return true;
	return false;
}

void udh_write_without_concat(struct writer *w, struct bytes udh)
{
	struct udh_element element;
	for (struct reader r = reader_of(udh); udh_next(&r, &element);) {
		if (is_concat(&element))
			continue;
		write_u8(w, element.id);
		write_u8(w, (uint8_t)element.value.len);
		write_bytes(w, element.value);
	}
}

void udh_write_concat(struct writer *w, const struct udh_concat *concat)
{
	write_u8(w, concat->wide ? UDH_CONCAT_16 : UDH_CONCAT_8);
	write_u8(w, concat->wide ? 4 : 3);
	write_uint(w, concat->reference, concat->wide ? 2 : 1);
	write_u8(w, concat->total);
	write_u8(w, concat->index);
}

void udh_write_ports(struct writer *w, const struct udh_ports *ports)
{
	write_u8(w, UDH_PORTS_16);
	write_u8(w, 4);
	write_u16(w, ports->destination);
	write_u16(w, ports->source);
}
