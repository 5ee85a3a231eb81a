/* Flat prices. */
#include "billing/tariff.h"

bool tariff_needs_receipt(const struct tariff *tariff)
{
	return tariff && tariff->charge_on == CHARGE_ON_DELIVERY;
}

static bool is_charged(const struct tariff *tariff, const struct cdr *cdr)
{
	if (cdr->kind == CDR_MO || cdr->status == CDR_CANCELLED)
		return false;
	if (tariff->charge_on == CHARGE_ON_SUBMIT)
		return true;
	return cdr->status == (cdr->kind == CDR_BROADCAST ? CDR_SENT : CDR_DELIVERED);
}

void tariff_price(const struct tariff *tariff, struct cdr *cdr)
{
	cdr->amount = tariff && is_charged(tariff, cdr) ? tariff->price * cdr->parts : 0;
	cdr->currency = bytes_of_string(tariff ? tariff->currency : "");
	cdr->rule = bytes_of_string(tariff ? tariff->name : "");
}
