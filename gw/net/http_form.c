/* Query strings and form bodies. */
#include "gw/net/http_form.h"

bool form_next(struct bytes *form, struct bytes *name, struct bytes *value)
{
	while (form->len) {
		*value = bytes_cut(form, '&');
		if (value->len) {
			*name = bytes_cut(value, '=');
			return true;
		}
	}
	return false;
}
