/* Parsing XML from strangers, grammar checks and escaping. */
#include <errno.h>
#include <stdlib.h>

#include "protocols/xml/general.h"
#include "protocols/xml/grammar.h"
#include "protocols/xml/plain.h"
#include "protocols/xml/write.h"
#include "tests/unit/unit.h"
#include "tests/unit/xml_oracle.h"

#define TEXT(literal) bytes_of(literal, sizeof(literal) - 1)

static void assert_text(struct bytes document, const char *charset, const char *expected)
{
	struct xml_doc *doc;
	struct why why;
	struct buf text = { 0 };
	if (xml_parse(&doc, document, charset, &why))
		fail_msg("%s", why.text);
	xml_text(&text, doc->root);
	assert_string_equal(buf_string(&text), expected);
	buf_free(&text);
	xml_free(doc);
}

static void assert_refused(struct bytes document, const char *charset, const char *cause)
{
	struct xml_doc *doc;
	struct why why;
	assert_int_equal(xml_parse(&doc, document, charset, &why), -EBADMSG);
	if (!strstr(why.text, cause))
		fail_msg("\"%s\" lacks \"%s\"", why.text, cause);
}

static void test_encodings_are_found(void **state)
{
	assert_text(TEXT("\xEF\xBB\xBF<a>中</a>"), NULL, "中");
	assert_text(TEXT("\xFF\xFE<\0a\0>\0\x2D\x4E<\0/\0a\0>\0"), "utf-8", "中");
	assert_text(TEXT("\0<\0a\0>\x4E\x2D\0<\0/\0a\0>"), NULL, "中");
	assert_text(TEXT("<a>\xD6\xD0</a>"), "GBK", "中");
	assert_text(TEXT("\r\n <?xml version='1.0' encoding='gb2312'?><a>\xE9\x46</a>"), "", "镕");
	assert_text(TEXT("<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>"), NULL, "é");
	assert_text(TEXT("<?xml version='1.0' encoding='utf-16'?><a>中</a>"), NULL, "中");
}

static void test_charset_outranks_the_declaration(void **state)
{
	assert_text(TEXT("<?xml version='1.0' encoding='GBK'?><a>中</a>"), "UTF-8", "中");
}

static void test_an_encoding_is_never_guessed(void **state)
{
	assert_refused(TEXT("<a>\n\xD6\xD0</a>"), NULL, "line 2: the text is not UTF-8");
	assert_refused(TEXT("<a/>"), "klingon", "\"klingon\" is not supported");
	assert_refused(TEXT("<a/>"), "UTF-8//IGNORE", "not supported");
}

static void test_a_doctype_is_accepted_but_declarations_are_not(void **state)
{
	assert_text(TEXT("<!DOCTYPE a PUBLIC 'x' 'none.dtd' [<?v w?>]><a> &lt;&#x4e2d;"
			 "<![CDATA[&]]><!-- c -->! </a>"),
		    NULL, "<中&!");
	assert_refused(TEXT("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"), NULL, "entity decl");
	assert_refused(TEXT("<!DOCTYPE a [<!ENTITY % e SYSTEM 'none'>%e;]><a/>"), NULL,
		       "entity decl");
	assert_refused(TEXT("<!DOCTYPE a [<!ENTITY e SYSTEM 'none' NDATA n>]><a/>"), NULL,
		       "entity decl");
	assert_refused(TEXT("<!DOCTYPE a [<!ATTLIST a b (c|d) 'c'>]><a/>"), NULL, "attribute decl");
	assert_refused(TEXT("<!DOCTYPE a SYSTEM 'none.dtd'><a>&nbsp;</a>"), NULL, "nbsp");
	assert_refused(TEXT("<!DOCTYPE a SYSTEM 'none.dtd'><a b='&nbsp;'/>"), NULL, "nbsp");
}

#define PROLOG                                                                                     \
	"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<!DOCTYPE a\nPUBLIC \"-//A//DTD "           \
	"1.0//EN\"\n\"http://a/a.dtd\">\n"

static const char *const plain_documents[] = {
	PROLOG "<a>\n<b/></a>",
	"<?xml version='1.0' ?><!DOCTYPE pap PUBLIC 'a' 'b' "
	"[<?wap-pap-ver supported-versions=\"2.0,1.*\"?>]><pap\r\n\tid='1' ID=\"\"\n/>\r\n",
	"<si><indication href='http://a/?b=&amp;&#38;[]'> 中&#39;s &lt;\r\n<i>j</i>\"k\" "
	"</indication></si>",
};

/* The first of each pair takes the short cut, and the second, with its comment, does not. */
static void test_a_plain_document_reads_as_any_other(void **state)
{
	const struct bytes good[] = { TEXT(PROLOG "<a>\n<b c='&lt;&amp;amp;'/></a>"),
				      TEXT(PROLOG "<!----><a>\n<b c='&lt;&amp;amp;'/></a>") };
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		struct xml_doc *doc;
		assert_int_equal(xml_parse(&doc, good[i], NULL, NULL), 0);
		assert_string_equal(doc->public_id, "-//A//DTD 1.0//EN");
		assert_int_equal(xml_child(doc->root, "b")->line, 6);
		assert_string_equal(xml_attribute(doc->root->child, "c"), "<&amp;");
		xml_free(doc);
	}
	assert_refused(TEXT(PROLOG "<a>\n&nbsp;</a>"), NULL, "line 6: Entity 'nbsp' not defined");
	assert_refused(TEXT(PROLOG "<!DOCTYPE a><a/>"), NULL, "line 5: ");
	assert_refused(TEXT("<a b='1' b='2'/>"), NULL, "redefined");
	assert_refused(TEXT("<a>]]></a>"), NULL, "]]>");
	assert_refused(TEXT("<a>\uFFFF</a>"), NULL, "line 1: ");
	for (size_t len = 1; len < good[0].len; len++)
		assert_refused(bytes_of(good[0].ptr, len), NULL, "");
}

/* Returns whether the short cut took it. */
static bool compare_with_libxml2(struct bytes text)
{
	struct xml_doc *general = NULL, *plain = xml_parse_plain(text);
	int err = xml_parse_general(&general, text, NULL);
	if ((plain && (err || !oracle_agrees(plain, text))) ||
	    (!err && !oracle_agrees(general, text)))
		fail_msg("libxml2 reads this otherwise: %.*s", (int)text.len, text.ptr);
	bool taken = plain;
	xml_free(plain);
	xml_free(general);
	return taken;
}

static void test_every_small_change_reads_as_in_libxml2(void **state)
{
	static const char *const pieces[] = {
		"",  " ", "\r", "\n", "\t", "<", ">", "&",    "\"",   "'",	"]]>",	       "?>",
		"/", "=", ":",	"1",  "_",  "x", "é", "\x01", "\x7F", "<p:q/>", " xmlns='u' ",
	};
	struct buf text = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(plain_documents); i++) {
		const char *whole = plain_documents[i];
		assert_true(compare_with_libxml2(bytes_of_string(whole)));
		for (int at = 0; whole[at]; at++) {
			for (size_t n = 0; n < 2 * ARRAY_SIZE(pieces); n++) {
				text.len = 0;
				buf_printf(&text, "%.*s%s%s", at, whole, pieces[n / 2],
					   whole + at + n % 2);
				compare_with_libxml2(buf_bytes(&text));
			}
		}
	}
	buf_free(&text);
}

static void test_shapes_that_cost_too_much_are_refused(void **state)
{
	struct buf deep = { 0 }, wide = { 0 };
	buf_add_string(&wide, "<a");
	for (int i = 0; i <= XML_MAX_DEPTH; i++)
		buf_add_string(&deep, "<a>");
	for (int i = 0; i <= XML_MAX_ATTRIBUTES; i++)
		buf_printf(&wide, " b%d='>'", i);
	buf_add_string(&wide, "/>");
	assert_refused(buf_bytes(&deep), NULL, "nested too deeply");
	assert_refused(buf_bytes(&wide), NULL, "more than 64 attributes");
	buf_free(&deep);
	buf_free(&wide);
}

static void test_faults_name_their_line(void **state)
{
	assert_refused(TEXT(" \n"), NULL, "empty");
	assert_refused(TEXT("<a>\n<b></a>"), NULL, "line 2: ");
	assert_refused(TEXT("\n\n<a>\n<b></a>"), NULL, "line 4: ");
	assert_refused(TEXT("<a href='?x=1&y=2'/>"), NULL, "&amp;");
}

static const struct xml_rule leaf = {
	.name = "leaf",
	.attributes = XML_ATTRIBUTES({ "id", true, NULL }, { "hue", false, "red, green" }),
};
static const struct xml_rule tree = { .name = "tree", .children = XML_CHILDREN({ &leaf, 1, 2 }) };

static void test_grammar(void **state)
{
	static const char *const cases[][2] = {
		{ "<TREE xml:lang='en'> <Leaf ID='1' hue='RED'/> </TREE>", "" },
		{ "<bush/>", "line 1: <bush> stands where <tree> is expected" },
		{ "<tree/>", "line 1: <tree> needs a child <leaf>" },
		{ "<tree>x<leaf id='1'/></tree>", "line 1: <tree> cannot hold text" },
		{ "<tree>\n<bud/></tree>", "line 2: <bud> cannot stand in <tree>" },
		{ "<tree><leaf id=''/></tree>", "line 1: <leaf> needs the attribute id" },
		{ "<tree><leaf id='1' ID='2'/></tree>", "line 1: <leaf> has id twice" },
		{ "<tree x='1'/>", "line 1: <tree> cannot have the attribute x" },
		{ "<tree><leaf id='1' hue='re'/></tree>",
		  "line 1: <leaf> has hue=\"re\"; expected one of red, green" },
		{ "<tree><leaf id='1'/><leaf id='2'/><leaf id='3'/></tree>",
		  "line 1: <tree> has 3 <leaf>; the limit is 2" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct xml_doc *doc;
		struct why why = { "" };
		assert_int_equal(xml_parse(&doc, bytes_of_string(cases[i][0]), NULL, NULL), 0);
		int err = xml_check(doc->root, &tree, &why);
		assert_string_equal(why.text, cases[i][1]);
		assert_int_equal(err, i ? -EBADMSG : 0);
		xml_free(doc);
	}
}

static void test_any_bytes_escape_to_well_formed_xml(void **state)
{
	struct buf out = { 0 };
	xml_escape(&out, TEXT("<\"&中\n\x01\xED\xA0\x80"));
	assert_string_equal(buf_string(&out), "&lt;&quot;&amp;中&#10;\uFFFD\uFFFD\uFFFD\uFFFD");
	unsigned seed = 1;
	for (int round = 0; round < 5000; round++) {
		char value[9] = { 0 };
		for (size_t i = 0; i + 1 < sizeof(value); i++)
			value[i] = (char)(rand_r(&seed) | (round % 2 ? 0x80 : 0));
		out.len = 0;
		buf_add_string(&out, "<a");
		xml_add_attribute(&out, "b", value);
		buf_add_string(&out, "/>");
		struct xml_doc *doc;
		assert_int_equal(xml_parse(&doc, buf_bytes(&out), NULL, NULL), 0);
		const char *read = xml_attribute(doc->root, "b");
		assert_int_equal(!strcmp(read, value), xml_can_hold(bytes_of_string(value)));
		xml_free(doc);
	}
	buf_free(&out);
}

static void test_namespaces_are_kept_apart_from_names(void **state)
{
	struct xml_doc *doc;
	struct bytes text = TEXT("<p:a xmlns:p='urn:p' p:b='1' q:c='2'><d/></p:a>");
	assert_int_equal(xml_parse(&doc, text, NULL, NULL), 0);
	assert_null(doc->public_id);
	assert_string_equal(doc->root->name, "a");
	assert_string_equal(doc->root->namespace_uri, "urn:p");
	assert_null(doc->root->child->namespace_uri);
	assert_string_equal(xml_attribute(doc->root, "B"), "1");
	assert_null(xml_attribute(doc->root, "c"));
	xml_free(doc);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_encodings_are_found),
		cmocka_unit_test(test_charset_outranks_the_declaration),
		cmocka_unit_test(test_an_encoding_is_never_guessed),
		cmocka_unit_test(test_a_doctype_is_accepted_but_declarations_are_not),
		cmocka_unit_test(test_a_plain_document_reads_as_any_other),
		cmocka_unit_test(test_every_small_change_reads_as_in_libxml2),
		cmocka_unit_test(test_shapes_that_cost_too_much_are_refused),
		cmocka_unit_test(test_faults_name_their_line),
		cmocka_unit_test(test_grammar),
		cmocka_unit_test(test_namespaces_are_kept_apart_from_names),
		cmocka_unit_test(test_any_bytes_escape_to_well_formed_xml),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
