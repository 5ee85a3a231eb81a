/* Explains a WBXML document as a tree. Tokens of a language that we lack are shown as numbers. */
#pragma once

#include "protocols/explain.h"

void wbxml_explain(struct explain *x, struct bytes input);
