/* The words of an order. */
#include "protocols/cbs/order.h"

const char *const cbs_category_names[CBS_CATEGORIES + 1] = {
	"normal",
	"high_priority",
	"background",
};
