/* libosip2, for the files of this folder. */
#pragma once

#include <osipparser2/osip_parser.h>

/* Call it before any of the library's functions. Any thread may, and any number of times. */
void sip_library_init(void);
