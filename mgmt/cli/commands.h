/* The commands of ismg. Each is the `run` of a struct cli_command. */
#pragma once

int serve_main(int argc, char **argv);
int check_main(int argc, char **argv);
int demo_main(int argc, char **argv);
int route_main(int argc, char **argv);
int send_main(int argc, char **argv);
int decode_main(int argc, char **argv);
int sim_main(int argc, char **argv);
int status_main(int argc, char **argv);
int broadcast_main(int argc, char **argv);
int cdr_main(int argc, char **argv);
