/* Explaining a body by its table of fields. */
#pragma once

#include "protocols/explain.h"
#include "protocols/layout/layout.h"

/*
 * Shows each field of the body and decodes it into `out`, the struct that the table describes.
 * Returns false, after reporting it, if the body ends early.
 */
bool layout_explain(struct explain *x, void *out, const struct layout_field *fields,
		    enum layout_variant variant, struct reader *body);

/*
 * Opens a heading named after the PDU's command and shows the length and the id that begin it.
 * NULL, after reporting it, if the command is unknown. The caller closes the heading either way.
 */
const struct layout_command *layout_explain_start(struct explain *x, struct reader *pdu,
						  const struct layout_command *commands,
						  const char *length_name, const char *id_name);

/* Shows user data labelled with the format number that CMPP, SGIP and SMGP share. */
void layout_explain_message(struct explain *x, uint32_t format, uint32_t tp_udhi,
			    struct bytes user_data);
