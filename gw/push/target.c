/* Addresses, aliases and groups. */
#include "gw/push/target.h"

#include <stdio.h>

#include "base/strmap.h"
#include "protocols/cbs/place.h"
#include "protocols/pap/address.h"
#include "routing/identity.h"

static int name_number(char name[MESSAGE_ADDRESS_SIZE], const struct config *config,
		       const char *text, struct why *why)
{
	struct number number;
	int err =
		number_parse(&number, bytes_of_string(text), false, config->node.country_code, why);
	if (err)
		return err;
	name[0] = '+';
	memcpy(name + number.international, number.digits, sizeof(number.digits));
	return 0;
}

static int name_cell(struct push_target *target, const struct pap_address *address, struct why *why)
{
	struct cell cell;
	if (cell_parse(&cell, address->value, why))
		return why_set(why, PAP_ADDRESS_ERROR, "%.100s: %s", target->address, why->text);
	/* A CGI that has lost its cell would cover a whole location area. */
	if ((cell.ci == CELL_ANY) != (address->type == PAP_LAI))
		return why_set(why, PAP_ADDRESS_ERROR,
			       "%.100s: a LAI is MCC-MNC-LAC and a CGI is MCC-MNC-LAC-CI",
			       target->address);
	target->kind = TARGET_AREA;
	cell_format(target->name, &cell);
	return 0;
}

/* A GRUU is too long for a name, so a hash stands for its end. */
static int name_uri(struct push_target *target, const struct config *config, const char *text,
		    struct why *why)
{
	struct bytes uri = bytes_of_string(text);
	struct identity user;
	if (identity_parse(&user, uri, config->node.country_code, why))
		return why_set(why, PAP_ADDRESS_ERROR, "%.100s: %s", target->address, why->text);
	target->kind = TARGET_URI;
	if (!bytes_to_string(target->name, sizeof(target->name), uri))
		snprintf(target->name, sizeof(target->name), "%.55s~%08x", text, bytes_hash(uri));
	return 0;
}

int push_identify(struct push_target *target, const struct config *config, const char *text,
		  struct why *why)
{
	struct pap_address address;
	int code = pap_address_decode(&address, text, why);
	if (code)
		return code;
	bytes_to_string(target->address, sizeof(target->address), bytes_of_string(text));
	if (address.type == PAP_LAI || address.type == PAP_CGI)
		return name_cell(target, &address, why);
	if (address.type != PAP_PLMN && address.type != PAP_USER)
		return why_set(why, PAP_ADDRESS_ERROR,
			       "%.100s: the gateway has no IP bearer; use TYPE=PLMN or TYPE=USER",
			       text);
	if (address.type == PAP_USER && identity_is_uri(bytes_of_string(address.value)))
		return name_uri(target, config, address.value, why);
	const struct alias_conf *alias = config_alias(config, bytes_of_string(address.value));
	if (alias) {
		target->kind = alias->numbers.count ? TARGET_GROUP : TARGET_AREA;
		bytes_to_string(target->name, sizeof(target->name), bytes_of_string(alias->name));
		return 0;
	}
	const struct channel_conf *channel = config_channel(config, bytes_of_string(address.value));
	if (channel) {
		target->kind = TARGET_CHANNEL;
		bytes_to_string(target->name, sizeof(target->name), bytes_of_string(channel->name));
		return 0;
	}
	if (address.type == PAP_USER)
		return why_set(why, PAP_ADDRESS_NOT_FOUND,
			       "%.100s: there is no alias or channel of that name", text);
	target->kind = TARGET_NUMBER;
	if (name_number(target->name, config, address.value, why))
		return why_set(why, PAP_ADDRESS_ERROR, "%.100s: %s", text, why->text);
	return 0;
}

static void add_members(struct push_record *record, const struct config *config, const char *name)
{
	const struct string_list *numbers = &config_alias(config, bytes_of_string(name))->numbers;
	struct strmap seen = { 0 };
	for (size_t i = 0; i < numbers->count; i++) {
		char to[MESSAGE_ADDRESS_SIZE];
		if (!name_number(to, config, numbers->items[i], NULL) &&
		    !strmap_add(&seen, bytes_of_string(to), record))
			push_record_add_copy(record, to);
	}
	strmap_free(&seen);
}

static int add_target(struct push_record *record, const struct config *config,
		      const struct push_target *target, struct why *why)
{
	push_record_add_target(record, target);
	if (target->kind == TARGET_GROUP)
		add_members(record, config, target->name);
	else
		push_record_add_copy(record, target->name);
	if (record->copy_count > (size_t)config->push.max_recipients)
		return why_set(why, PAP_FORBIDDEN, "a push may have at most %d recipients",
			       config->push.max_recipients);
	return 0;
}

int push_resolve(struct push_record *record, const struct config *config,
		 const char *const *addresses, size_t count, struct why *why)
{
	struct strmap seen = { 0 };
	size_t areas = 0;
	int code = 0;
	for (size_t i = 0; i < count && !code; i++) {
		struct push_target target = { 0 };
		code = push_identify(&target, config, addresses[i], why);
		if (code || (count > 1 && strmap_add(&seen, bytes_of_string(target.name), record)))
			continue;
		areas += target.kind == TARGET_AREA;
		if (areas > PUSH_MAX_AREAS)
			code = why_set(
				why, PAP_FORBIDDEN,
				"a push may name at most %d areas; an alias can hold more cells",
				PUSH_MAX_AREAS);
		else
			code = add_target(record, config, &target, why);
	}
	strmap_free(&seen);
	return code;
}
