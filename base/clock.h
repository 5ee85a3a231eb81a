/* The clocks. Only gw/ and mgmt/ read them; lower layers are handed the time. */
#pragma once

#include <stdint.h>

/* Milliseconds since 1970. It can step either way. */
int64_t clock_wall_ms(void);

/* For durations: never steps. */
int64_t clock_steady_ms(void);
int64_t clock_steady_us(void);
