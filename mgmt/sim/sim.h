/* The simulated peers of `ismg sim`. Each is a row of the table in sim.c. */
#pragma once

struct event_base;

int sim_smsc_main(int argc, char **argv);
int sim_gns_main(int argc, char **argv);
int sim_redis_main(int argc, char **argv);

/* Runs the loop until SIGINT or SIGTERM. */
void sim_run(struct event_base *base);

/* The `shown` of a simulator that prints to standard output. */
void sim_print(void *user, const char *lines);
