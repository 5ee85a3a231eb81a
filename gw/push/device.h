/* What a handset can take, by the operator's `device` profiles. One with no profile takes all. */
#pragma once

#include "gw/config/config.h"
#include "protocols/pap/uaprof.h"

/* `to` is digits, after an optional '+'. NULL if it has no profile. */
const struct device_conf *push_device(const struct config *config, const char *to);

/* Whether a type as it goes on the air is that one, which may end in '*' or name its source. */
bool push_type_matches(const char *pattern, struct bytes type);

/* These return whether the device has it, and otherwise fill why. */
bool push_device_takes(const struct device_conf *device, struct bytes pdu, struct why *why);
bool push_device_has_application(const struct device_conf *device, struct bytes id,
				 struct why *why);

/* Whether it has all that a push initiator's UAProf document assumes. */
bool push_device_matches(const struct device_conf *device, const struct xml_doc *assumed,
			 struct why *why);

/* The result borrows from the device. */
struct uaprof push_device_profile(const struct device_conf *device);
