/* Explaining a body by its table of fields. */
#include "protocols/layout/explain.h"

#include <inttypes.h>

#include "protocols/sms/explain.h"

static void show_number(struct explain *x, const struct layout_field *field, uint32_t value)
{
	const char *meaning = field->names ? layout_name_of(field->names, value) : NULL;
	if (meaning)
		explain_field(x, field->name, "%u (%s)", value, meaning);
	else
		explain_field(x, field->name, "%u", value);
}

static void show_list(struct explain *x, const struct layout_field *field,
		      const struct layout_list *list)
{
	explain_field(x, field->length_name, "%zu", list->count);
	for (size_t i = 0; i < list->count; i++)
		explain_text(x, field->name, layout_list_get(list, i));
}

static void show(struct explain *x, const struct layout_field *field, const void *member)
{
	const struct bytes *bytes = member;
	switch (field->type) {
	case LAYOUT_U32:
		show_number(x, field, *(const uint32_t *)member);
		break;
	case LAYOUT_U64:
		explain_field(x, field->name, "%" PRIu64 " (0x%016" PRIx64 ")",
			      *(const uint64_t *)member, *(const uint64_t *)member);
		break;
	case LAYOUT_TEXT:
		if (field->secret)
			explain_field(x, field->name, "(%zu bytes, not shown)", bytes->len);
		else
			explain_text(x, field->name, *bytes);
		break;
	case LAYOUT_LIST:
		show_list(x, field, member);
		break;
	case LAYOUT_CONTENT:
		explain_field(x, field->length_name, "%zu", bytes->len);
		explain_hex(x, field->name, *bytes);
		break;
	case LAYOUT_RAW:
	case LAYOUT_REST:
		if (bytes->len)
			explain_hex(x, field->name, *bytes);
		break;
	case LAYOUT_RESERVED:
		break;
	}
}

bool layout_explain(struct explain *x, void *out, const struct layout_field *fields,
		    enum layout_variant variant, struct reader *body)
{
	for (const struct layout_field *field = fields; field->name && !body->failed; field++) {
		size_t width = field->width[variant];
		if (field->type == LAYOUT_RESERVED) {
			if (width)
				explain_octets(x, body, field->name, width);
			continue;
		}
		layout_read(out, field, width, body);
		if (body->failed)
			explain_problem(x, "the PDU ends inside %s", field->name);
		else if (width || field->type == LAYOUT_REST)
			show(x, field, (const char *)out + field->offset);
	}
	return !body->failed;
}

const struct layout_command *layout_explain_start(struct explain *x, struct reader *pdu,
						  const struct layout_command *commands,
						  const char *length_name, const char *id_name)
{
	struct reader ahead = *pdu;
	read_u32(&ahead);
	uint32_t id = read_u32(&ahead);
	const struct layout_command *command = layout_command_of(commands, id);
	explain_open(x, "%s", layout_command_name(commands, id));
	explain_uint(x, pdu, length_name, 4);
	explain_bits(x, pdu, id_name, 4);
	if (!command && !pdu->failed)
		explain_problem(x, "%s 0x%08x is not a command between an SP and a gateway",
				id_name, id);
	return command;
}

void layout_explain_message(struct explain *x, uint32_t format, uint32_t tp_udhi,
			    struct bytes user_data)
{
	struct sms_content labelled = { 0 };
	struct why why;
	if (sms_set_format(&labelled, (uint8_t)format, &why))
		explain_problem(x, "%s", why.text);
	else
		sms_explain_user_data(x, &labelled, tp_udhi & 1, user_data);
}
