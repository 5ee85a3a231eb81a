/* The vocabulary of the Push Access Protocol, 1.0 to 2.2. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The values of the version and the priority are stored: add at the end. */
enum pap_version {
	PAP_1_0,
	PAP_2_0,
	PAP_2_1,
	PAP_2_2,
	PAP_VERSIONS,
};

enum pap_priority {
	PAP_LOW,
	PAP_MEDIUM,
	PAP_HIGH,
	PAP_PRIORITIES,
};

/* PAP functions that can fail return 0 or one of the codes from 2000, with the cause in why. */
enum pap_code {
	PAP_OK = 1000,
	PAP_ACCEPTED = 1001,
	PAP_BAD_REQUEST = 2000,
	PAP_FORBIDDEN = 2001,
	PAP_ADDRESS_ERROR = 2002,
	PAP_ADDRESS_NOT_FOUND = 2003,
	PAP_PUSH_ID_NOT_FOUND = 2004,
	PAP_CAPABILITIES_MISMATCH = 2005,
	PAP_CAPABILITIES_NOT_SUPPORTED = 2006,
	PAP_DUPLICATE_PUSH_ID = 2007,
	PAP_CANCELLATION_NOT_POSSIBLE = 2008,
	PAP_NO_BALANCE = 2500, /* ours: from x500 the codes are left to implementations */
	PAP_INTERNAL_ERROR = 3000,
	PAP_VERSION_NOT_SUPPORTED = 3002,
	PAP_NOT_POSSIBLE = 3003,
	PAP_MULTIPLE_ADDRESSES_NOT_SUPPORTED = 3005,
	PAP_TRANSFORMATION_FAILURE = 3006,
	PAP_DELIVERY_METHOD_NOT_POSSIBLE = 3007,
	PAP_CAPABILITIES_NOT_AVAILABLE = 3008,
	PAP_NETWORK_NOT_AVAILABLE = 3009,
	PAP_BEARER_NOT_AVAILABLE = 3010,
	PAP_SERVICE_FAILURE = 4000,
	PAP_SERVICE_UNAVAILABLE = 4001,
};

/* Stored too. */
enum pap_state {
	PAP_PENDING,
	PAP_REJECTED,
	PAP_DELIVERED,
	PAP_UNDELIVERABLE,
	PAP_EXPIRED,
	PAP_CANCELLED,
	PAP_UNKNOWN,
};

enum pap_operation {
	PAP_BAD_MESSAGE, /* its kind or version cannot be made out */
	PAP_PUSH,
	PAP_CANCEL,
	PAP_STATUS_QUERY,
	PAP_CCQ,
	PAP_OPERATIONS,
};

enum {
	PAP_PUSH_ID_MAX = 255,
	PAP_ADDRESS_MAX = 255,
	PAP_URL_MAX = 2048,
};
