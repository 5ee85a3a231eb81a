/* The constants of SMPP and their names: libsmpp34's for 3.4, and the few that we use of 5.0. */
#pragma once

#include <stdint.h>

#include <smpp34.h>
#undef Reserved /* a bare macro of that header */

#define SMPP_RESPONSE 0x80000000U /* the bit that makes a command_id a response */

#define BROADCAST_SM 0x00000111
#define BROADCAST_SM_RESP 0x80000111
#define QUERY_BROADCAST_SM 0x00000112
#define QUERY_BROADCAST_SM_RESP 0x80000112
#define CANCEL_BROADCAST_SM 0x00000113
#define CANCEL_BROADCAST_SM_RESP 0x80000113

#define ESME_RPROHIBITED 0x00000101
#define ESME_RINVDCS 0x00000104
#define ESME_RINVBCASTFREQINT 0x00000107
#define ESME_RINVBCASTALIAS_NAME 0x00000108
#define ESME_RINVBCASTAREAFMT 0x00000109
#define ESME_RINVNUMBCAST_AREAS 0x0000010A
#define ESME_RINVBCASTCNTTYPE 0x0000010B
#define ESME_RINVBCASTMSGCLASS 0x0000010C
#define ESME_RBCASTFAIL 0x0000010D
#define ESME_RBCASTQUERYFAIL 0x0000010E
#define ESME_RBCASTCANCELFAIL 0x0000010F
#define ESME_RINVBCAST_REP 0x00000110
#define ESME_RINVBCASTSRVGRP 0x00000111
#define ESME_RINVBCASTCHANIND 0x00000112

#define TLVID_broadcast_channel_indicator 0x0600
#define TLVID_broadcast_content_type 0x0601
#define TLVID_broadcast_message_class 0x0603
#define TLVID_broadcast_rep_num 0x0604
#define TLVID_broadcast_frequency_interval 0x0605
#define TLVID_broadcast_area_identifier 0x0606
#define TLVID_broadcast_error_status 0x0607
#define TLVID_broadcast_area_success 0x0608
#define TLVID_broadcast_end_time 0x0609

/* "SUBMIT_SM", "ESME_RTHROTTLED", "message_payload". NULL for a value that has no name. */
const char *smpp_command_name(uint32_t command_id);
const char *smpp_status_name(uint32_t command_status);
const char *smpp_tlv_name(uint16_t tag);

/* A status for people, as in "ESME_RINVPASWD (0x0e)" or "status 0x400". */
struct smpp_status_text {
	char text[48];
};

struct smpp_status_text smpp_status_text(uint32_t command_status);
