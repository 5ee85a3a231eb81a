/* Decoding and encoding by a table of fields. */
#include "protocols/layout/layout.h"

#include <errno.h>

static bool is_padding(uint8_t c)
{
	return c == '\0' || c == ' ';
}

/* Some clients right-align their texts, so both ends are padding. */
static struct bytes trim(struct bytes text)
{
	static const uint8_t zeros[8];
	while (text.len >= sizeof(zeros) &&
	       !memcmp(text.ptr + text.len - sizeof(zeros), zeros, sizeof(zeros)))
		text.len -= sizeof(zeros);
	while (text.len && is_padding(text.ptr[text.len - 1]))
		text.len--;
	while (text.len && is_padding(text.ptr[0])) {
		text.ptr++;
		text.len--;
	}
	return text;
}

struct bytes layout_text(struct bytes field)
{
	struct bytes text = trim(field);
	const uint8_t *end = text.len ? memchr(text.ptr, '\0', text.len) : NULL;
	return end ? trim(bytes_of(text.ptr, (size_t)(end - text.ptr))) : text;
}

struct bytes layout_list_get(const struct layout_list *list, size_t i)
{
	if (list->items)
		return list->items[i];
	return trim(bytes_of(list->slots + i * list->width, list->width));
}

static struct layout_list read_list(struct reader *r, size_t width)
{
	size_t count = read_u8(r);
	struct bytes slots = read_bytes(r, count * width);
	return (struct layout_list){ r->failed ? 0 : count, NULL, slots.ptr, width };
}

void layout_read(void *out, const struct layout_field *field, size_t width, struct reader *r)
{
	void *member = (char *)out + field->offset;
	switch (field->type) {
	case LAYOUT_U32:
		*(uint32_t *)member = (uint32_t)read_uint(r, width);
		break;
	case LAYOUT_U64:
		*(uint64_t *)member = read_uint(r, width);
		break;
	case LAYOUT_TEXT:
		*(struct bytes *)member = layout_text(read_bytes(r, width));
		break;
	case LAYOUT_RAW:
		*(struct bytes *)member = read_bytes(r, width);
		break;
	case LAYOUT_RESERVED:
		read_bytes(r, width);
		break;
	case LAYOUT_LIST:
		*(struct layout_list *)member = read_list(r, width);
		break;
	case LAYOUT_CONTENT:
		*(struct bytes *)member = read_bytes(r, read_uint(r, width));
		break;
	case LAYOUT_REST:
		*(struct bytes *)member = read_bytes(r, r->left);
		break;
	}
}

int layout_decode(void *out, const struct layout_field *fields, enum layout_variant variant,
		  struct bytes body, struct why *why)
{
	struct reader r = reader_of(body);
	const struct layout_field *content = NULL;
	for (const struct layout_field *field = fields; field->name; field++) {
		size_t width = field->width[variant];
		if (field->type == LAYOUT_CONTENT && r.left >= width)
			content = field;
		if (field->type == LAYOUT_RESERVED && !content && !field[1].name)
			break;
		layout_read(out, field, width, &r);
		if (r.failed && !content)
			return why_set(why, -EBADMSG, "the PDU ends inside %s", field->name);
	}
	if (content && (r.failed || r.left))
		return why_set(why, -EMSGSIZE, "%s is too %s for the length of the PDU",
			       content->length_name, r.failed ? "large" : "small");
	return 0;
}

static void write_number(struct writer *w, uint64_t value, size_t width)
{
	if (width < sizeof(value) && value >> 8 * width)
		w->failed = true;
	write_uint(w, value, width);
}

static void write_list(struct writer *w, const struct layout_list *list, size_t width)
{
	write_number(w, list->count, 1);
	for (size_t i = 0; i < list->count; i++)
		write_padded(w, layout_list_get(list, i), width);
}

static void write_field(struct writer *w, const struct layout_field *field, size_t width,
			const void *member)
{
	switch (field->type) {
	case LAYOUT_U32:
		write_number(w, *(const uint32_t *)member, width);
		break;
	case LAYOUT_U64:
		write_number(w, *(const uint64_t *)member, width);
		break;
	case LAYOUT_TEXT:
	case LAYOUT_RAW:
		write_padded(w, *(const struct bytes *)member, width);
		break;
	case LAYOUT_RESERVED:
		write_padded(w, bytes_of(NULL, 0), width);
		break;
	case LAYOUT_LIST:
		write_list(w, member, width);
		break;
	case LAYOUT_CONTENT:
		write_number(w, ((const struct bytes *)member)->len, width);
		write_bytes(w, *(const struct bytes *)member);
		break;
	case LAYOUT_REST:
		write_bytes(w, *(const struct bytes *)member);
		break;
	}
}

void layout_encode(struct writer *w, const struct layout_field *fields, enum layout_variant variant,
		   const void *in)
{
	for (const struct layout_field *field = fields; field->name; field++) {
		size_t width = field->width[variant];
		if (width || field->type == LAYOUT_REST)
			write_field(w, field, width, (const char *)in + field->offset);
	}
}

enum layout_variant layout_variant_by_size(const struct layout_field *fields, size_t size,
					   enum layout_variant expected)
{
	enum layout_variant other = expected == LAYOUT_OLD ? LAYOUT_NEW : LAYOUT_OLD;
	size_t sizes[2] = { 0 };
	for (const struct layout_field *field = fields; field->name; field++) {
		sizes[LAYOUT_OLD] += field->width[LAYOUT_OLD];
		sizes[LAYOUT_NEW] += field->width[LAYOUT_NEW];
	}
	return size == sizes[other] && size != sizes[expected] ? other : expected;
}

void layout_end_pdu(struct writer *w, size_t start, const struct layout_command *command,
		    enum layout_variant variant, const void *in)
{
	if (command)
		layout_encode(w, command->fields, variant, in);
	else
		w->failed = true;
	if (w->failed)
		return;
	struct writer length = writer_of(w->ptr + start, sizeof(uint32_t));
	write_u32(&length, (uint32_t)(w->len - start));
}

const char *layout_name_of(const struct layout_name *names, uint32_t value)
{
	while (names->name && names->value != value)
		names++;
	return names->name;
}

const struct layout_command *layout_command_of(const struct layout_command *commands, uint32_t id)
{
	while (commands->name && commands->id != id)
		commands++;
	return commands->name ? commands : NULL;
}

const char *layout_command_name(const struct layout_command *commands, uint32_t id)
{
	const struct layout_command *command = layout_command_of(commands, id);
	return command ? command->name : "unknown command";
}
