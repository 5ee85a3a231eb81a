/* The commands under `ismg cdr`. */
#pragma once

int cdr_export_main(int argc, char **argv);
int cdr_verify_main(int argc, char **argv);
