/* Names of commands, statuses and TLVs, expanded from libsmpp34's lists. */
#include "protocols/smpp/names.h"

#include <stdio.h>
#include <string.h>

#define OPERACION(constant)                                                                        \
	case constant:                                                                             \
		return #constant;

const char *smpp_command_name(uint32_t command_id)
{
	switch (command_id) {
#include <def_list/command_id.list>
		OPERACION(BROADCAST_SM)
		OPERACION(BROADCAST_SM_RESP)
		OPERACION(QUERY_BROADCAST_SM)
		OPERACION(QUERY_BROADCAST_SM_RESP)
		OPERACION(CANCEL_BROADCAST_SM)
		OPERACION(CANCEL_BROADCAST_SM_RESP)
	default:
		return NULL;
	}
}

const char *smpp_status_name(uint32_t command_status)
{
	switch (command_status) {
#include <def_list/command_status.list>
		OPERACION(ESME_RPROHIBITED)
		OPERACION(ESME_RINVDCS)
		OPERACION(ESME_RINVBCASTFREQINT)
		OPERACION(ESME_RINVBCASTALIAS_NAME)
		OPERACION(ESME_RINVBCASTAREAFMT)
		OPERACION(ESME_RINVNUMBCAST_AREAS)
		OPERACION(ESME_RINVBCASTCNTTYPE)
		OPERACION(ESME_RINVBCASTMSGCLASS)
		OPERACION(ESME_RBCASTFAIL)
		OPERACION(ESME_RBCASTQUERYFAIL)
		OPERACION(ESME_RBCASTCANCELFAIL)
		OPERACION(ESME_RINVBCAST_REP)
		OPERACION(ESME_RINVBCASTSRVGRP)
		OPERACION(ESME_RINVBCASTCHANIND)
	default:
		return NULL;
	}
}

static const char *tlv_constant(uint16_t tag)
{
	switch (tag) {
#include <def_list/tlv_id.list>
		OPERACION(TLVID_broadcast_channel_indicator)
		OPERACION(TLVID_broadcast_content_type)
		OPERACION(TLVID_broadcast_message_class)
		OPERACION(TLVID_broadcast_rep_num)
		OPERACION(TLVID_broadcast_frequency_interval)
		OPERACION(TLVID_broadcast_area_identifier)
		OPERACION(TLVID_broadcast_error_status)
		OPERACION(TLVID_broadcast_area_success)
		OPERACION(TLVID_broadcast_end_time)
	default:
		return NULL;
	}
}

const char *smpp_tlv_name(uint16_t tag)
{
	const char *constant = tlv_constant(tag);
	return constant ? constant + strlen("TLVID_") : NULL;
}

struct smpp_status_text smpp_status_text(uint32_t command_status)
{
	struct smpp_status_text out;
	const char *name = smpp_status_name(command_status);
	if (name)
		snprintf(out.text, sizeof(out.text), "%s (0x%02x)", name, command_status);
	else
		snprintf(out.text, sizeof(out.text), "status 0x%02x", command_status);
	return out;
}
