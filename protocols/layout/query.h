/* The query for a day's counters, which CMPP and SMGP share. The request has the first three. */
#pragma once

#include "base/bytes.h"

struct day_query {
	struct bytes time;   /* YYYYMMDD */
	uint32_t query_type; /* 0 all services, 1 that of query_code */
	struct bytes query_code;
	uint32_t mt_tlmsg, mt_tlusr;   /* submits, and their recipients */
	uint32_t mt_scs, mt_wt, mt_fl; /* passed on, waiting, failed */
	uint32_t mo_scs, mo_wt, mo_fl;
};
