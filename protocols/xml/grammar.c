/* Grammar checks. The recursion is bounded by XML_MAX_DEPTH. */
#include "protocols/xml/grammar.h"

#include <errno.h>
#include <strings.h>

#define FAIL(why, element, format, ...)                                                            \
	why_set(why, -EBADMSG, "line %u: <%s> " format, (element)->line, (element)->name,          \
		##__VA_ARGS__)

int xml_choice(const char *choices, const char *value)
{
	size_t value_len = strlen(value);
	for (int i = 0; *choices; i++) {
		size_t len = strcspn(choices, ",");
		if (len == value_len && !strncasecmp(choices, value, len))
			return i;
		choices += len + strspn(choices + len, ", ");
	}
	return -1;
}

static int check_attribute(const struct xml_element *element, unsigned index,
			   const struct xml_attribute_rule *rule, struct why *why)
{
	const struct xml_attribute *attribute = &element->attributes[index];
	const char *name = attribute->name, *value = attribute->value;
	while (rule && rule->name && strcasecmp(rule->name, name) != 0)
		rule++;
	if (!rule || !rule->name)
		return attribute->in_namespace
			       ? 0
			       : FAIL(why, element, "cannot have the attribute %s", name);
	for (unsigned i = index + 1; i < element->attribute_count; i++)
		if (!strcasecmp(element->attributes[i].name, name))
			return FAIL(why, element, "has %s twice", rule->name);
	if (rule->choices && xml_choice(rule->choices, value) < 0)
		return FAIL(why, element, "has %s=\"%.40s\"; expected one of %s", name, value,
			    rule->choices);
	return 0;
}

static int check_attributes(const struct xml_element *element,
			    const struct xml_attribute_rule *rules, struct why *why)
{
	for (unsigned i = 0; i < element->attribute_count; i++) {
		int err = check_attribute(element, i, rules, why);
		if (err)
			return err;
	}
	for (const struct xml_attribute_rule *rule = rules; rule && rule->name; rule++) {
		if (!rule->required)
			continue;
		const char *value = xml_attribute(element, rule->name);
		if (!value || !*value)
			return FAIL(why, element, "needs the attribute %s", rule->name);
	}
	return 0;
}

static int check_counts(const struct xml_element *element, const struct xml_rule *rule,
			struct why *why)
{
	for (const struct xml_child_rule *child = rule->children; child && child->rule; child++) {
		const char *name = child->rule->name;
		size_t count = xml_count(element, name);
		if (count < child->min || (rule->needs_child && !xml_child(element, NULL)))
			return FAIL(why, element, "needs a child <%s>", name);
		if (count > child->max)
			return FAIL(why, element, "has %zu <%s>; the limit is %zu", count, name,
				    child->max);
	}
	return 0;
}

static const struct xml_rule *find_child_rule(const struct xml_rule *rule,
					      const struct xml_element *node)
{
	for (const struct xml_child_rule *child = rule->children; child && child->rule; child++)
		if (xml_is(node, child->rule->name))
			return child->rule;
	return NULL;
}

// NOLINTNEXTLINE(misc-no-recursion)
int xml_check(const struct xml_element *element, const struct xml_rule *rule, struct why *why)
{
	if (!xml_is(element, rule->name))
		return FAIL(why, element, "stands where <%s> is expected", rule->name);
	int err = check_attributes(element, rule->attributes, why);
	if (!err && element->text.len && !rule->has_text)
		return FAIL(why, element, "cannot hold text");
	for (const struct xml_element *node = element->child; node && !err; node = node->next) {
		const struct xml_rule *child = find_child_rule(rule, node);
		err = child ? xml_check(node, child, why)
			    : FAIL(why, node, "cannot stand in <%s>", rule->name);
	}
	return err ? err : check_counts(element, rule, why);
}
