/* One ALC packet, and the FDT instance in it if that is whole. */
#include "protocols/flute/explain.h"

#include <inttypes.h>

#include "protocols/flute/fdt.h"
#include "protocols/flute/packet.h"

static void explain_optional(struct explain *x, const char *name, const char *text)
{
	if (text)
		explain_text(x, name, bytes_of_string(text));
}

static void explain_blocking(struct explain *x, uint64_t length, uint32_t symbol_bytes,
			     uint32_t max_block_symbols)
{
	struct flute_blocks blocks;
	explain_field(x, "transfer length", "%" PRIu64, length);
	explain_field(x, "symbol length", "%u", symbol_bytes);
	explain_field(x, "maximum block length", "%u", max_block_symbols);
	if (flute_blocks_init(&blocks, length, symbol_bytes, max_block_symbols))
		explain_field(x, "symbols and blocks", "%u in %u", blocks.symbols, blocks.blocks);
}

static void explain_file(void *x, const struct flute_file *file)
{
	explain_open(x, "File");
	explain_field(x, "TOI", "%" PRIu64, file->toi);
	explain_optional(x, "Content-Location", file->location);
	explain_optional(x, "Content-Type", file->type);
	explain_optional(x, "Content-Encoding", file->encoding);
	explain_optional(x, "Content-MD5", file->md5);
	explain_field(x, "Content-Length", "%" PRIu64, file->length);
	explain_blocking(x, file->transfer_length, file->symbol_bytes, file->max_block_symbols);
	explain_close(x);
}

static void explain_header(struct explain *x, const struct flute_packet *p)
{
	explain_field(x, "TSI", "%" PRIu64, p->tsi);
	explain_field(x, "TOI", "%" PRIu64 "%s", p->toi, p->toi == FLUTE_TOI_FDT ? " (FDT)" : "");
	explain_field(x, "close session", "%s", p->close_session ? "yes" : "no");
	explain_field(x, "close object", "%s", p->close_object ? "yes" : "no");
	if (p->flute_version) {
		explain_open(x, "EXT_FDT");
		explain_field(x, "FLUTE version", "%u", p->flute_version);
		explain_field(x, "FDT instance", "%u", p->fdt_instance);
		explain_close(x);
	}
	if (p->fdt_encoding)
		explain_field(x, "EXT_CENC", "%u", p->fdt_encoding);
	if (p->symbol_bytes) {
		explain_open(x, "EXT_FTI");
		explain_blocking(x, p->transfer_length, p->symbol_bytes, p->max_block_symbols);
		explain_close(x);
	}
}

static void explain_symbols(struct explain *x, const struct flute_packet *p)
{
	struct why why;
	explain_field(x, "SBN", "%u", p->place.sbn);
	explain_field(x, "ESI", "%u", p->place.esi);
	if (p->toi != FLUTE_TOI_FDT || p->fdt_encoding) {
		explain_hex(x, "symbol", p->symbols);
		return;
	}
	explain_text(x, "FDT", p->symbols);
	if (p->symbols.len == p->transfer_length &&
	    flute_fdt_read(p->symbols, explain_file, x, &why)) {
		explain_text(x, "cause", bytes_of_string(why.text));
		explain_problem(x, "the FDT instance is not valid");
	}
}

void flute_explain(struct explain *x, struct bytes input)
{
	struct flute_packet packet;
	struct why why;
	if (flute_packet_decode(&packet, input, &why)) {
		explain_problem(x, "%s", why.text);
		return;
	}
	explain_open(x, "ALC packet, Compact No-Code FEC");
	explain_header(x, &packet);
	if (packet.symbols.len)
		explain_symbols(x, &packet);
	explain_close(x);
}
